package link

import (
	"encoding/binary"
	"net"
	"net/netip"
	"strconv"

	"golang.org/x/sys/unix"
)

// sockaddr is a struct sockaddr_in or sockaddr_in6. The package unix allocates one of its own for every packet.
type sockaddr [unix.SizeofSockaddrInet6]byte

// Where its members lie, after the family.
const portAt, host4At, host6At, zoneAt = 2, 4, 8, 24

// sockaddrOf returns an address for a socket of this family.
func sockaddrOf(peer netip.AddrPort, family int) (a sockaddr) {
	binary.BigEndian.PutUint16(a[portAt:], peer.Port())
	if host := peer.Addr().Unmap(); family == unix.AF_INET && host.Is4() {
		binary.NativeEndian.PutUint16(a[:], unix.AF_INET)
		*(*[4]byte)(a[host4At:]) = host.As4()
		return a
	}
	zone, _ := strconv.Atoi(peer.Addr().Zone())
	if named, err := net.InterfaceByName(peer.Addr().Zone()); err == nil {
		zone = named.Index
	}
	binary.NativeEndian.PutUint16(a[:], unix.AF_INET6)
	*(*[16]byte)(a[host6At:]) = peer.Addr().As16()
	binary.NativeEndian.PutUint32(a[zoneAt:], uint32(zone))
	return a
}

// addrPort leaves out the zone.
func (a *sockaddr) addrPort() netip.AddrPort {
	host := netip.AddrFrom16([16]byte(a[host6At:]))
	if binary.NativeEndian.Uint16(a[:]) == unix.AF_INET {
		host = netip.AddrFrom4([4]byte(a[host4At:]))
	}
	return netip.AddrPortFrom(host, binary.BigEndian.Uint16(a[portAt:]))
}
