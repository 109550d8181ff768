// Package ccsds is the LAT's space packets, and their framing on a serial line.
package ccsds

import (
	"encoding/binary"
	"slices"

	"limd/components/msg"
)

// Sizes in bytes.
const (
	PrimarySize   = 6
	CommandHeader = PrimarySize + 2
	ReportHeader  = PrimarySize + 8
	ChecksumSize  = 2
	MaxPacket     = ReportHeader + msg.MaxPacketData
)

// Bits of the primary header's first two words.
const (
	commandBit      = 1 << 12
	secondaryHeader = 1 << 11
	unsegmented     = 3 << 14
)

// Fault is why a packet was rejected.
type Fault uint8

// The faults.
const (
	TooShort Fault = iota
	WrongLength
	WrongHeader
	WrongChecksum
	Stranger
	Noise
	Unsigned // there is a key, and the packet is not signed
	WrongKey
	WrongTag
	Stale // it is genuine, but from before this start, or too old to be taken
	Faults
)

// FaultNames is indexed by [Fault].
var FaultNames = []string{
	"too_short", "wrong_length", "wrong_header", "wrong_checksum", "stranger", "noise", "unsigned", "wrong_key", "wrong_tag", "stale",
}

func (f Fault) Error() string { return FaultNames[f] }

func appendPrimary(dst []byte, first uint16, count msg.SequenceCount, size int) []byte {
	for _, word := range [...]uint16{first | secondaryHeader, unsegmented | uint16(count%msg.SequenceModulus), uint16(size - PrimarySize - 1)} {
		dst = binary.BigEndian.AppendUint16(dst, word)
	}
	return dst
}

// Command returns a telecommand. Its checksum is the CRC-16 of all before it.
func Command(op msg.Opcode, count msg.SequenceCount, args []byte) []byte {
	packet := appendPrimary(nil, commandBit|uint16(op.APID), count, CommandHeader+len(args)+ChecksumSize)
	packet = append(binary.BigEndian.AppendUint16(packet, uint16(op.Code)), args...)
	return binary.BigEndian.AppendUint16(packet, msg.CRC16(packet))
}

// Report returns a telemetry packet.
func Report(apid msg.APID, count msg.SequenceCount, at msg.Stamp, data []byte) []byte {
	return AppendReport(nil, apid, count, at, data)
}

// AppendReport is [Report] onto dst.
func AppendReport(dst []byte, apid msg.APID, count msg.SequenceCount, at msg.Stamp, data []byte) []byte {
	seconds, microseconds := at.Mission()
	packet := appendPrimary(slices.Grow(dst, ReportHeader+len(data)), uint16(apid), count, ReportHeader+len(data))
	return append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(packet, seconds), microseconds), data...)
}

// IsReport reports whether a packet begins as telemetry does.
func IsReport(packet []byte) bool {
	return len(packet) >= ReportHeader && binary.BigEndian.Uint16(packet)^uint16(APID(packet)) == secondaryHeader
}

// ParseReport undoes [Report], but for what is below a microsecond. Its error is a [Fault], and its data borrows from the packet.
func ParseReport(packet []byte) (msg.Packet, error) {
	switch {
	case !IsReport(packet):
		return msg.Packet{}, WrongHeader
	case Length(packet) != len(packet):
		return msg.Packet{}, WrongLength
	}
	return msg.Packet{
		ID: msg.PacketID(APID(packet)), Sequence: msg.SequenceCount(binary.BigEndian.Uint16(packet[2:])) % msg.SequenceModulus,
		Time: msg.MissionStamp(binary.BigEndian.Uint32(packet[PrimarySize:]), binary.BigEndian.Uint32(packet[PrimarySize+4:])), Data: packet[ReportHeader:],
	}, nil
}

// AddChecksum returns a telemetry packet that ends as a telecommand does. Its length counts the checksum.
func AddChecksum(packet []byte) []byte {
	packet = resized(packet, len(packet)+ChecksumSize)
	return binary.BigEndian.AppendUint16(packet, msg.CRC16(packet))
}

// StripChecksum undoes [AddChecksum]. Its error is a [Fault].
func StripChecksum(packet []byte) ([]byte, error) {
	if len(packet) < ReportHeader+ChecksumSize || msg.CRC16(packet) != 0 {
		return nil, WrongChecksum
	}
	size := len(packet) - ChecksumSize
	return resized(packet[:size], size), nil
}

// resized returns a copy that claims another length.
func resized(packet []byte, size int) []byte {
	packet = slices.Clone(packet)
	binary.BigEndian.PutUint16(packet[4:], uint16(size-PrimarySize-1))
	return packet
}

// Length returns the whole length that a primary header claims.
func Length(header []byte) int { return PrimarySize + 1 + int(binary.BigEndian.Uint16(header[4:])) }

// APID returns a primary header's.
func APID(header []byte) msg.APID { return msg.APID(binary.BigEndian.Uint16(header)) & msg.MaxAPID }

// ParseCommand checks a telecommand. Its error is a [Fault], and its arguments borrow from the packet.
func ParseCommand(packet []byte) (op msg.Opcode, args []byte, err error) {
	switch {
	case len(packet) < PrimarySize:
		return op, nil, TooShort
	case Length(packet) != len(packet):
		return op, nil, WrongLength
	case len(packet) < CommandHeader+ChecksumSize:
		return op, nil, TooShort
	}
	word := func(at int) uint16 { return binary.BigEndian.Uint16(packet[at:]) }
	end := len(packet) - ChecksumSize
	op = msg.Opcode{APID: APID(packet), Code: msg.FunctionCode(word(PrimarySize))}
	switch {
	case word(0)^uint16(op.APID) != commandBit|secondaryHeader, word(2)&unsegmented != unsegmented, op.Code > msg.MaxFunctionCode:
		return op, nil, WrongHeader
	case word(end) != msg.CRC16(packet[:end]):
		return op, nil, WrongChecksum
	}
	return op, packet[CommandHeader:end], nil
}
