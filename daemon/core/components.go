package core

import (
	"slices"

	"limd/components/dict"
	"limd/components/filter"
	"limd/components/lim"
	"limd/components/limiter"
	"limd/components/msg"
	"limd/components/parameters"
	"limd/components/port"
	"limd/components/router"
)

// components is the assembly. A new component goes at the end, since this is the
// order of the dictionary and of the parameter table. Released numbers never move.
var components = []component{
	{name: "lim", connector: 1, declare: declareLIM, build: buildLIM}, // it places itself, at the LAT's own APIDs
	{name: "router", connector: 5, declare: declareRouter, build: buildRouter, bases: dict.Bases{Command: firstOf(0x610), Event: 0x100, Product: 0x100}},
	{name: "limiter", connector: 2, declare: declareLimiter, build: buildLimiter, bases: dict.Bases{Command: firstOf(0x611), Event: 0x120, Product: 0x120, Packet: 0x310}},
	{name: "filter", connector: 3, declare: declareFilter, build: buildFilter, bases: dict.Bases{Command: firstOf(0x612), Event: 0x140, Product: 0x140, Packet: 0x311}},
	{name: "parameters", connector: 4, declare: declareParameters, showsParameters: true, build: buildParameters, bases: dict.Bases{Command: firstOf(0x613), Event: 0x160, Packet: 0x312}},
	{name: "daemon", declare: declareDaemon, build: buildDaemon, bases: dict.Bases{Event: 0x280, Product: 0x280}},
	{name: "switches", connector: 6, declare: declareSwitches, build: buildSwitches, bases: dict.Bases{Command: firstOf(0x615), Event: 0x180, Product: 0x400}},
	{name: "readings", connector: 7, declare: declareReadings, build: buildReadings, bases: dict.Bases{Command: firstOf(0x616), Event: 0x190, Product: 0x500}},
	{name: "interlock", connector: 8, declare: declareInterlocks, build: buildInterlocks, bases: dict.Bases{Command: firstOf(0x617), Event: 0x1A0, Product: 0x410}},
	{name: "position", connector: 9, declare: declarePosition, build: buildPosition, bases: dict.Bases{Command: firstOf(0x618), Event: 0x1B0}},
	{name: "procedure", connector: 10, declare: declareProcedures, build: buildProcedures, bases: dict.Bases{Command: firstOf(0x619), Event: 0x1C0, Product: 0x420}},
	{name: "autonomy", declare: declareNothing, build: buildAutonomy},
	{name: "state", declare: declareSummary, build: buildSummary, bases: dict.Bases{Product: 0x3F0}},
	{name: "housekeeping", connector: 11, declare: declareHousekeeping, build: buildHousekeeping, bases: dict.Bases{Command: firstOf(0x61A), Event: 0x1D0, Product: dict.HousekeepingPeriod}},
}

func firstOf(apid msg.APID) msg.CommandID { return msg.Opcode{APID: apid}.ID() }

// The queues. The core empties the router's after every input; the parameters'
// fills only while a table is being stored.
const (
	routerBytes     = 8192
	maxCommands     = 1024
	parametersBytes = 512
)

func declareLIM(s site) ([]dict.Component, error) { return lim.Declare(s.config.LIM) }

func buildLIM(c *Core, s site) (part, error) {
	config := s.config.LIM
	config.SAALines, config.Interlocked = s.config.saaLines(), len(s.config.Interlocks) > 0
	l, err := lim.New(config, outlet{c})
	if err != nil {
		return part{}, err
	}
	c.LIM = l
	return part{
		deliver: l.Deliver, ParameterOwner: l, commit: l.Commit, timers: l, setTime: l.SetTime, busy: l.Busy,
		start: func(boot *Boot) { l.Start(boot.past(l.StartUpMemory())) },
		snapshot: snapshotOf(l.Save, func(s lim.Snapshot) error {
			if !s.Valid() {
				return errImpossible
			}
			l.Restore(s)
			return nil
		}),
		memory: memoryOf(l.Memory, nil), // it takes its past as it starts, once the parameters are in force
	}, nil
}

func declareRouter(s site) ([]dict.Component, error) { return s.place(router.Declare()) }

func buildRouter(c *Core, s site) (part, error) {
	c.router = router.New(router.Config{
		Bases: s.bases, QueueBytes: routerBytes, MaxCommands: maxCommands,
		Destinations: c.destinations(), Loopback: s.connector,
		Sources: []router.Source{c.conclude, c.conclude, c.conclude, c.conclude}, // one for each source of a msg.Channel
	}, outlet{c})
	return part{work: c.router.Drain, snapshot: variable(&c.router.Counts)}, nil
}

func declareLimiter(s site) ([]dict.Component, error) { return s.place(limiter.Declare(EventIDs)) }

func buildLimiter(c *Core, s site) (part, error) {
	exempt := slices.Clone(s.config.Exempt)
	for _, e := range c.Dictionary.Events() {
		if e.Record {
			exempt = append(exempt, e.ID)
		}
	}
	l, err := limiter.New(limiter.Config{
		Bases: s.bases, IDs: EventIDs, Declared: ownEvents(c.Dictionary), Exempt: exempt, Persistence: s.config.Persistence,
	}, outlet{c})
	if err != nil {
		return part{}, err
	}
	c.limiter = l
	return part{
		deliver: l.Deliver, setUp: l.SetUp, ticker: l,
		snapshot: snapshotOf(l.Save, infallible(l.Restore)), memory: memoryOf(l.Memory, l.Recall),
	}, nil
}

func declareFilter(s site) ([]dict.Component, error) { return s.place(filter.Declare(EventIDs)) }

func buildFilter(c *Core, s site) (part, error) {
	f, err := filter.New(filter.Config{Bases: s.bases, IDs: EventIDs, Declared: ownEvents(c.Dictionary), Filtered: s.config.Filtered}, outlet{c})
	if err != nil {
		return part{}, err
	}
	c.filter = f
	return part{
		deliver: f.Deliver, setUp: f.SetUp, ticker: f,
		snapshot: snapshotOf(f.Save, infallible(f.Restore)), memory: memoryOf(f.Memory, f.Recall),
	}, nil
}

// ownEvents leaves out the siblings', which exist whether or not they are described.
func ownEvents(d *dict.Dictionary) (ids []msg.EventID) {
	for _, e := range d.Events() {
		if e.ID < dict.SiblingEvent(0, 0) {
			ids = append(ids, e.ID)
		}
	}
	return ids
}

func declareParameters(s site) ([]dict.Component, error) {
	return s.place(parameters.Declare(s.parameters))
}

func buildParameters(c *Core, s site) (part, error) {
	config := parameters.Config{Bases: s.bases, QueueBytes: parametersBytes, DumpOnChange: !s.config.NoDumpOnChange, Entries: parameters.EntriesFor(s.parameters)}
	unowned := config.Entries
	for i, l := range c.listed {
		if count := len(l.parameters()); count > 0 {
			for e := range count {
				unowned[e].Owner = len(config.Owners)
			}
			config.Owners, unowned = append(config.Owners, &c.parts[i]), unowned[count:]
		}
	}
	p, err := parameters.New(config, tableOutlet{outlet: outlet{c}, update: s.bases.Command})
	if err != nil {
		return part{}, err
	}
	c.parameters = p
	return part{
		deliver: p.Deliver, work: c.dispatchParameters, busy: func() bool { return c.tables.storing },
		snapshot: snapshotOf(p.Save, infallible(p.Restore)),
	}, nil
}

func declareDaemon(s site) ([]dict.Component, error) { return s.place(ownTelemetry(s.config)) }

// buildDaemon is the core's own share: its events, the discretes and the count of restarts.
func buildDaemon(c *Core, s site) (part, error) {
	c.reporter = port.NewReporter(ownTelemetry(s.config).Place(s.bases), outlet{c})
	return part{
		start: func(boot *Boot) { c.life = boot.life() }, work: c.followDiscretes,
		snapshot: variable(&c.life), memory: memoryOf(func() life { return c.life }, nil),
	}, nil
}
