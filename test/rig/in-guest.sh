#!/bin/bash
# Runs in the guest, once for each boot. The first boot ends with a load shed, which reboots it.
set -eu
cp -r bin /opt/limd-under-test
export LIMD_BIN=/opt/limd-under-test
if [ "$RIG_BOOT" = 1 ]; then
	./rig.test -test.v -test.failfast -test.skip TestAfterReboot "$@"
else
	./rig.test -test.v -test.run TestAfterReboot
fi
