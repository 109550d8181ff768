package core

import (
	"limd/components/dict"
	"limd/components/msg"
	"limd/components/router"
)

// component is one line of the assembly's list.
type component struct {
	// name is the key of its snapshot and its memory.
	name string
	// connector is its index at the router, which responses show. It is 0 without commands.
	connector msg.RegistrationID
	bases     dict.Bases
	// declare returns its placed share of the dictionary, parameters included.
	declare func(site) ([]dict.Component, error)
	// showsParameters has it declared after the others, and told of theirs.
	showsParameters bool
	// build makes it. Those further down the list do not exist yet.
	build func(*Core, site) (part, error)
}

// site is what a component is told of its place in the assembly.
type site struct {
	config     Config
	connector  msg.RegistrationID
	bases      dict.Bases
	parameters []dict.Parameter // of all components, in table order; only if it shows them
}

func (s site) place(c dict.Component) ([]dict.Component, error) {
	return []dict.Component{c.Place(s.bases)}, nil
}

// part is how the core runs a component that has been built. Any member may be
// nil. Parts are called in the list's order, except where it says otherwise.
type part struct {
	deliver            router.Destination
	msg.ParameterOwner // if it declares parameters
	// commit puts the updated parameters in force, once they are stored.
	commit func()

	// setUp publishes the first data products. It goes up the list, after the memories are recalled.
	setUp func()
	// start comes after that, with the stored parameters in force.
	start func(*Boot)

	// setTime comes before every input.
	setTime func(msg.Instant, msg.Stamp)
	// work comes after every input, until no part reports that it did any.
	work   func() bool
	timers timers
	ticker ticker

	// busy holds snapshots off, while the part has state that one would not hold.
	busy     func() bool
	snapshot *snapshotter
	memory   keeper
}

type timers interface {
	// Next returns when Expire next has something to do.
	Next() (due msg.Instant, waiting bool)
	Expire()
}

// ticker is ticked each second, but only while some ticker is not idle.
type ticker interface {
	Tick()
	Idle() bool
}

// listing is a line of the list, with what it declares under one configuration.
type listing struct {
	component
	placed []dict.Component
}

func (l listing) parameters() (declared []dict.Parameter) {
	for _, c := range l.placed {
		declared = append(declared, c.Parameters...)
	}
	return declared
}

func declareAll(config Config) (listed []listing, err error) {
	listed = make([]listing, len(components))
	for _, showing := range []bool{false, true} {
		for i, c := range components {
			if c.showsParameters != showing {
				continue
			}
			listed[i].component = c
			if listed[i].placed, err = c.declare(c.site(config, listed)); err != nil {
				return nil, err
			}
		}
	}
	return listed, nil
}

func (c component) site(config Config, all []listing) site {
	s := site{config: config, connector: c.connector, bases: c.bases}
	if c.showsParameters {
		for _, l := range all {
			s.parameters = append(s.parameters, l.parameters()...)
		}
	}
	return s
}

// assemble builds every component, and connects them.
func (c *Core) assemble() (err error) {
	c.parts = make([]part, len(c.listed))
	for i, l := range c.listed {
		if c.parts[i], err = l.build(c, l.site(c.config, c.listed)); err != nil {
			return err
		}
	}
	c.tables = newTables(c.parameters)
	c.router.SetUp()
	return nil
}

// destinations lists the router's connectors. Each finds its part at the time of a command, when all are built.
func (c *Core) destinations() (connectors []router.Destination) {
	for i, listed := range c.listed {
		if listed.connector == 0 {
			continue
		}
		for len(connectors) < int(listed.connector) {
			connectors = append(connectors, nil)
		}
		connectors[listed.connector-1] = func(command *msg.Command) bool { return c.parts[i].deliver(command) }
	}
	return connectors
}
