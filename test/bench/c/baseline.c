/* The C side of `make bench`. Each measurement goes to standard output as an
 * int64 of nanoseconds.
 *
 *	baseline lpa SOCKET    a real LPA, which times each trigger that reaches it
 *	baseline relay FIFO    the least that could carry an edge to such a process
 *	baseline pingpong      for each byte of input, times round trips on two eventfds
 *	baseline spin          a busy loop at ordinary priority
 */
#include "limd_sibling.h"

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <time.h>

enum { DAEMON_PRIORITY = 60, SIBLING_PRIORITY = 55, EDGE_RECORD_WORDS = 6, TIME_LIMIT_S = 300 };

static void need(int holds, const char *what)
{
	if (!holds) {
		perror(what);
		exit(1);
	}
}

/* Without the right to SCHED_FIFO, limd goes without it too. */
static void run_at(int priority)
{
	sched_setscheduler(0, priority ? SCHED_FIFO : SCHED_OTHER, &(struct sched_param){ priority });
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	alarm(TIME_LIMIT_S);
}

static int64_t now(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1000000000LL + t.tv_nsec;
}

static void put(const int64_t *values, size_t count)
{
	need(write(1, values, count * sizeof *values) > 0, "write");
}

static void lpa(const char *socket)
{
	struct limd l;
	struct limd_message m;

	run_at(SIBLING_PRIORITY);
	errno = -limd_attach(&l, socket, LIMD_LPA, 0);
	need(!errno, socket);
	while (!limd_receive(&l, &m, -1)) {
		if (m.kind == LIMD_TRIGGER)
			put(&(int64_t){ now() - m.time }, 1);
		else if (m.kind <= LIMD_COMMAND)
			limd_answer(&l, &m, 0);
	}
}

static void relay(const char *fifo)
{
	_Atomic int64_t *edge = mmap(NULL, sizeof *edge, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	int line = open(fifo, O_RDWR), bell = eventfd(0, EFD_NONBLOCK);
	int64_t record[EDGE_RECORD_WORDS];

	need(line >= 0 && bell >= 0 && edge != MAP_FAILED, fifo);
	if (!fork()) {
		struct epoll_event event = { .events = EPOLLIN | EPOLLET };
		int poller = epoll_create1(0);

		run_at(SIBLING_PRIORITY);
		need(!epoll_ctl(poller, EPOLL_CTL_ADD, bell, &event), "epoll");
		while (epoll_wait(poller, &event, 1, -1) == 1)
			put(&(int64_t){ now() - *edge }, 1);
		return;
	}
	run_at(DAEMON_PRIORITY);
	while (read(line, record, sizeof record) == sizeof record) {
		*edge = record[0];
		eventfd_write(bell, 1);
	}
}

static void pingpong(void)
{
	int ping = eventfd(0, 0), pong = eventfd(0, 0), count;
	eventfd_t value;

	if (!fork()) {
		run_at(SIBLING_PRIORITY);
		while (!eventfd_read(ping, &value))
			eventfd_write(pong, 1);
		return;
	}
	run_at(DAEMON_PRIORITY);
	while ((count = getchar()) != EOF) {
		int64_t times[256];

		for (int i = 0; i < count; i++) {
			int64_t start = now();

			eventfd_write(ping, 1);
			eventfd_read(pong, &value);
			times[i] = now() - start;
		}
		put(times, (size_t)count);
	}
}

int main(int argc, char **argv)
{
	if (argc == 3 && !strcmp(argv[1], "lpa"))
		lpa(argv[2]);
	else if (argc == 3 && !strcmp(argv[1], "relay"))
		relay(argv[2]);
	else if (argc == 2 && !strcmp(argv[1], "pingpong"))
		pingpong();
	else if (argc == 2 && !strcmp(argv[1], "spin"))
		for (run_at(0);;)
			;
	else
		return 2;
}
