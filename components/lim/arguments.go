package lim

import (
	"fmt"
	"math"
	"slices"

	"limd/components/dict"
	"limd/components/msg"
)

// The whole sky, in arcminutes.
const (
	maxRA  = 360 * 60
	maxDec = 90 * 60
)

var (
	latcFile   = dict.Uint(32, "latc_file", "The register file for the sibling to use.").Or(0)
	ignoreFile = dict.Uint(32, "ignore_file", "The ignore file for the sibling to use.").Or(0)
	runID      = dict.Uint(32, "run_id", "Names the run.")
	databaseID = dict.Uint(32, "database_id", "LPA's configuration.").Or(0)
	cpuMask    = dict.Uint(32, "cpu_mask", "The processors that take part.").Shown(dict.AsHex).Or(0)

	runArgs = dict.Layout{
		latcFile, ignoreFile, runID, databaseID,
		dict.Enum(32, "mode", "LPA's first mode. In TOO and ARR, LIM sets it.", msg.LPAModeNames).Or(0),
		dict.Uint(32, "consign", "Whether LPA records the registers.").Or(0),
		cpuMask,
	}
	calibrateArgs = dict.Layout{latcFile, dict.Uint(32, "lci_file", "LCI's configuration.").Or(0), ignoreFile, runID.Or(0)}

	feedArgs = dict.Layout{
		dict.Spare(27),
		dict.Enum(1, "feed", "Which feed to draw from.", msg.SideNames).Or(0),
		dict.Bool(1, "pdu_primary", "Power the primary PDU.").Or(1),
		dict.Bool(1, "pdu_redundant", "Power the redundant PDU.").Or(0),
		dict.Bool(1, "gasu_primary", "Power the primary GASU.").Or(1),
		dict.Bool(1, "gasu_redundant", "Power the redundant GASU.").Or(0),
	}
	unitArgs = dict.Layout{
		mask(16, "towers", msg.Towers).Or(0), mask(16, "acd", msg.ACDBoards).Or(0), mask(8, "epus", msg.EPUs).Or(0),
		dict.Bool(8, "all", "Every unit that is fitted.").Or(0),
		dict.Spare(48),
	}
	hvArgs  = optional("allow", "Whether the high voltage may be nominal.")
	gbmArgs = slices.Concat(
		optional("repoint", "Whether LIM may ask for repoints on behalf of the GBM."),
		optional("primary", "Whether the primary trigger may be armed."),
		optional("redundant", "Whether the redundant trigger may be armed."))
	destinationArgs = dict.Layout{dict.Enum(32, "dest", "Where the record goes.", msg.DestinationNames).Or(0)}

	triggerID    = dict.Uint(48, "trigger_id", "Names the burst. Its upper four bytes are the transaction ID of a slew.")
	sequence     = dict.Uint(8, "seq", "Rises with each message of a burst.")
	version      = dict.Uint(8, "version", "The GBM's record version.").Or(0)
	raField      = dict.Uint(16, "ra", "Right ascension.").In("arcmin")
	decField     = dict.Int(16, "dec", "Declination.").In("arcmin")
	locationTail = dict.Layout{
		dict.Uint(16, "error", "The location's uncertainty.").In("arcmin").Or(0),
		dict.Uint(16, "algorithm", "How it was found.").Or(0),
		dict.Bytes(4, "classes", "The two likeliest kinds of source, and their probabilities.").Or(0),
	}
	calcInfoArgs = slices.Concat(dict.Layout{triggerID, sequence, version, raField.Or(0), decField.Or(0)}, locationTail,
		dict.Layout{dict.Bytes(16, "trigger", "What set the trigger off.").Or(0)})
	repointArgs = slices.Concat(dict.Layout{
		triggerID, sequence, version, dict.Spare(8), dict.Bool(8, "recommend", "Whether to repoint."),
		raField.Within(0, maxRA), decField.Within(-maxDec, maxDec),
	}, locationTail)
	closeoutArgs = dict.Layout{triggerID.Or(0), sequence.Or(0), version}
)

func targetArgsWith(run dict.Layout) dict.Layout {
	return slices.Concat(dict.Layout{dwellField.Within(1, math.MaxUint32)}, run)
}

// optional is a flag with the VALID flag that says whether it was given.
func optional(name, doc string) dict.Layout {
	return dict.Layout{
		dict.Bool(8, name+"_valid", "Whether "+name+" counts.").Flagging(name),
		dict.Bool(8, name, doc+" Left out, it stays as it is.").Or(0),
	}
}

func mask(bits int, name string, units int) dict.Field {
	f := dict.Uint(bits, name, "One bit for each unit; unit 0 is 0x1. A line may list them, as 0-1,5; one alone is 5-5.").Within(0, 1<<units-1).Shown(dict.AsHex)
	f.Units = true
	return f
}

var unitNames = func() (names [msg.Towers]string) {
	for unit := range names {
		names[unit] = fmt.Sprint("unit_", unit)
	}
	return names
}()

func wholeVolts(name, doc string) dict.Field { return dict.Uint(16, name, doc).In("V") }

func decimalVolts(name, doc string) dict.Field {
	return dict.Float(32, name, doc).In("V").Within(0, math.MaxUint16)
}

func biasArgs(units int, volts func(name, doc string) dict.Field) dict.Layout {
	args := append(make(dict.Layout, 0, 2+units), mask(16, "units", units).Or(1<<units-1), volts("level", "The bias of the chosen units."))
	for _, name := range unitNames[:units] {
		args = append(args, volts(name, "Unless 0, this unit's own level.").Or(0))
	}
	return args
}
