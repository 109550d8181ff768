package instrument

import (
	"fmt"
	"slices"

	"limd/components/dict"
	"limd/components/msg"
	"limd/components/port"
	"limd/drivers/board"
)

var telemetry port.Catalogue

type (
	feedReading struct {
		feedValid   bool
		feedVoltage uint32 // in millivolts
		feedCurrent int32  // in milliamperes
	}
	hvReading struct {
		hvValid uint16 // one bit for each board
		hv      [msg.ACDBoards]uint64
	}
	biasLoss     struct{ acd, cal, tkr uint16 }
	registerFile struct {
		file  msg.FileID
		count uint16
	}
	registerRow struct {
		register        uint8
		value, expected uint16
		device          string
	}
	powerRow struct {
		feed, pdu, gasu uint8
		msg.Units
		feedReading
		hvReading
		acd      [msg.ACDBoards]uint16
		cal, tkr [msg.Towers]uint16
	}
	biasRow struct {
		hv, acd  [msg.ACDBoards]float32
		cal, tkr [msg.Towers]float32
	}
)

func hex(bits int, name, doc string) dict.Field { return dict.Uint(bits, name, doc).Shown(dict.AsHex) }

var (
	unitFields = dict.Layout{hex(16, "towers", "Towers, one bit each."), hex(16, "acd", "ACD boards."), hex(8, "epus", "EPUs.")}
	feedFields = dict.Layout{
		dict.Bool(8, "feed_valid", "The monitor answered, and is set up."),
		dict.Uint(32, "feed_voltage", "Measured.").In("mV"), dict.Int(32, "feed_current", "Measured.").In("mA"),
	}
	hvFields       = slices.Concat(dict.Layout{hex(16, "hv_valid", "The boards whose reading is valid.")}, volts("hv", "Measured.", msg.ACDBoards))
	registerFields = dict.Layout{
		hex(8, "register", "Its number."), hex(16, "value", "What it holds."), hex(16, "expected", "What the file gave it."),
		dict.Text(board.NameSize, "device", "Its device."),
	}
)

var (
	chipFailed    = port.NewSignal(&telemetry, 0, dict.NewEvent("chip_failed", dict.Error, "A chip failed").Recorded())
	chipRecovered = port.NewSignal(&telemetry, 1, dict.NewEvent("chip_recovered", dict.Notice, "A chip works again").Recorded())
	powerLost     = port.NewEvent[msg.Units](&telemetry, 2, dict.NewEvent("power_lost", dict.Error,
		"Units lost their power: towers {towers}, ACD boards {acd}, EPUs {epus}", unitFields...))
	lookedAt         = port.NewSignal(&telemetry, 3, dict.NewEvent("looked_at", dict.Info, "The Look-At-Me line was pulsed"))
	registersWritten = port.NewEvent[registerFile](&telemetry, 4, dict.NewEvent("registers_written", dict.Info,
		"Register file {file} was written, with {count} registers", dict.Uint(32, "file", "Its ID."), dict.Uint(16, "count", "Its registers.")))
	registerDiffers = port.NewEvent[registerRow](&telemetry, 5, dict.NewEvent("register_differs", dict.Warning,
		"Register {register} of {device} holds {value}, not {expected}", registerFields...).Recorded())
	recorded = port.NewEvent[msg.Destination](&telemetry, 6, dict.NewEvent("recorded", dict.Info,
		"A record went to {destination}", dict.Enum(8, "destination", "Where.", msg.DestinationNames)))
	feedLost = port.NewSignal(&telemetry, 7, dict.NewEvent("feed_lost", dict.Error, "The main feed is lost, and everything on it is switched off").Recorded())
	biasLost = port.NewEvent[biasLoss](&telemetry, 8, dict.NewEvent("bias_lost", dict.Error,
		"Biases that nobody could vouch for are at zero until they are commanded again: ACD boards {acd}, calorimeters {cal}, trackers {tkr}",
		hex(16, "acd", "ACD boards, one bit each."), hex(16, "cal", "Towers."), hex(16, "tkr", "Towers.")).Recorded())

	feedProduct = port.NewProduct[feedReading](&telemetry, 0, dict.Product{Name: "feed", Fields: feedFields, Doc: "The main feed, measured."})
	hvProduct   = port.NewProduct[hvReading](&telemetry, 1, dict.Product{Name: "high_voltage", Fields: hvFields, Doc: "The ACD high voltage, measured."})

	registerPacket = port.NewPacket[registerRow](&telemetry, 0, dict.Packet{Name: "register_record", Fields: registerFields, Doc: "One register of a LATC record."})
	powerPacket    = port.NewPacket[powerRow](&telemetry, 1, dict.Packet{
		Name: "power_record", Doc: "What Pig-Record finds.",
		Fields: slices.Concat(
			dict.Layout{hex(8, "feed", "The feed's switches: 1 is primary, 2 redundant."), hex(8, "pdu", "The PDU's."), hex(8, "gasu", "The GASU's.")},
			unitFields, feedFields, hvFields,
			volts("acd", "Driven.", msg.ACDBoards), volts("cal", "Driven.", msg.Towers), volts("tkr", "Driven.", msg.Towers)),
	})
	biasPacket = port.NewPacket[biasRow](&telemetry, 2, dict.Packet{
		Name: "bias_record", Doc: "The volts of the power_record before it, with their decimals. It is sent if a level has any.",
		Fields: slices.Concat(decimalVolts("hv", "Measured.", msg.ACDBoards),
			decimalVolts("acd", "Driven.", msg.ACDBoards), decimalVolts("cal", "Driven.", msg.Towers), decimalVolts("tkr", "Driven.", msg.Towers)),
	})
)

func declaration() dict.Component {
	return telemetry.Declare(dict.Component{Name: "board", Doc: "The drivers of power, bias and registers."})
}

func volts(prefix, doc string, units int) dict.Layout {
	fields := make(dict.Layout, units)
	for unit := range fields {
		fields[unit] = dict.Uint(16, fmt.Sprintf("%s_%d", prefix, unit), doc).In("V")
	}
	return fields
}

func decimalVolts(prefix, doc string, units int) dict.Layout {
	fields := volts(prefix, doc, units)
	for unit, whole := range fields {
		fields[unit] = dict.Float(32, whole.Name, doc).In("V")
	}
	return fields
}
