package control

import (
	"time"

	"limd/components/msg"
	"limd/internal/realtime"
)

// Status is all that the daemon says of itself.
type Status struct {
	Reply
	msg.State
	msg.PayloadStatus
	Time    time.Time `json:"time"`
	Uptime  float64   `json:"uptime_s"`
	Release string    `json:"release"`
	Board   string    `json:"board"`
	// Advice is what an operator should know or do, as sentences.
	Advice []string `json:"advice"`
	Timers []Timer  `json:"timers"` // those that run
	Power  Power    `json:"power"`
	// Hardware is what the drivers know of each switch, supply and chip. Releases before 0.2.0 leave it out.
	Hardware   *msg.Condition   `json:"hardware"`
	Lines      []InputLine      `json:"lines"`
	Siblings   []Sibling        `json:"siblings"`
	Link       Link             `json:"link"`
	RealTime   realtime.InForce `json:"real_time"`
	Latency    Latencies        `json:"latency"`
	Parameters TableSource      `json:"parameters"`
	Recorder   Recorder         `json:"recorder"`
	Helper     Helper           `json:"helper"`
	Counts     Counts           `json:"counts"`
	Truth      *msg.Truth       `json:"truth,omitempty"` // on the simulated board
	Ground     *Ground          `json:"ground,omitempty"`
}

// Ground is what `limctl ground` adds to a [Status] or a [Hello].
type Ground struct {
	// Age is the status's, and Silence the time since the board was last heard. Each is nil until it has been.
	Age     *float64 `json:"age_s"`
	Silence *float64 `json:"silence_s"`
	// Waiting counts the commands and requests that have yet to end.
	Waiting int `json:"waiting"`
	// Missing counts the events and alerts that are known to be still to come.
	Missing uint64 `json:"missing"`
	// Dictionary says that the ground's is the board's.
	Dictionary bool   `json:"dictionary"`
	Trouble    string `json:"trouble,omitempty"`
}

// Timer is one of LIM's: too, grb, repoint, saa, shed or fall.
type Timer struct {
	Name string  `json:"name"`
	Left float64 `json:"left_s"`
}

// Power is what is switched on, by unit number. The measured values are data products.
type Power struct {
	Feed   string   `json:"feed"` // off, primary, redundant or unknown
	PDU    []string `json:"pdu"`
	GASU   []string `json:"gasu"`
	Towers []int    `json:"towers"`
	ACD    []int    `json:"acd"`
	EPUs   []int    `json:"epus"`
	// Unknown are the switches that may be on or off. They are in none of the lists above.
	Unknown msg.Switches `json:"unknown"`
	// HVLevel is the selected level; the highest, if the boards differ. HVVolts is the same in whole volts.
	HVLevel msg.Volts `json:"hv_level"`
	HVVolts int       `json:"hv_volts"`
}

// InputLine is a trigger or a discrete. InUse means armed for a trigger, selected for a discrete.
type InputLine struct {
	Name     string `json:"name"`
	Asserted bool   `json:"asserted"`
	InUse    bool   `json:"in_use"`
	Edges    uint64 `json:"edges"`
	Lost     uint64 `json:"lost"`
}

// Sibling is a sibling process: absent, attached or silent.
type Sibling struct {
	Name  string `json:"name"`
	State string `json:"state"`
	PID   int    `json:"pid,omitempty"`
}

// Link is the CCSDS link: off, up, down, or failing if it is open but cannot send.
type Link struct {
	State    string `json:"state"`
	Where    string `json:"where,omitempty"`
	Received uint64 `json:"received"`
	Rejected uint64 `json:"rejected"`
	Sent     uint64 `json:"sent"`
	Dropped  uint64 `json:"dropped"`
	// Overrun counts the datagrams that came faster than they could be answered, and got no answer.
	Overrun uint64 `json:"overrun"`
	// Repeated counts the packets of `limctl ground` that came again, and did not run again.
	Repeated uint64 `json:"repeated"`
	// KeyID is 0 without a key. Counter is that of the latest order.
	KeyID   uint8  `json:"key_id"`
	Counter uint64 `json:"counter"`
	// TakesBlind says that a counter is on the disk, as a blind command needs.
	TakesBlind bool `json:"takes_blind"`
	// BytesPerSecond is the budget, or 0.
	BytesPerSecond uint32 `json:"bytes_per_second"`
}

// Latencies covers the time since the daemon started.
type Latencies struct {
	Edge    Latency `json:"edge_to_sibling"`
	Command Latency `json:"command_to_response"`
}

// Latency sums up a histogram, in microseconds.
type Latency struct {
	Samples uint64  `json:"samples"`
	Median  float64 `json:"median_us"`
	P99     float64 `json:"p99_us"`
	Worst   float64 `json:"worst_us"`
}

// TableSource says where the parameter table in force came from.
type TableSource struct {
	Source string `json:"source"`
	CRC    uint16 `json:"crc"`
}

// Recorder is the flight recorder: off, on or failing.
type Recorder struct {
	State string `json:"state"`
	Gaps  uint64 `json:"gaps"`
}

// Helper is the process that logs, records and serves streams.
type Helper struct {
	PID int `json:"pid"` // 0 while it is being started
	// Losses is how often it has died, or been found stuck.
	Losses uint64 `json:"losses"`
}

// Counts are totals since the daemon started.
type Counts struct {
	Commands    uint64 `json:"commands"`
	Rejected    uint64 `json:"rejected"`
	Clients     int    `json:"clients"`
	Goroutines  int    `json:"goroutines"`
	EventsLost  uint64 `json:"events_lost"`
	JournalLost uint64 `json:"journal_lost"`
}
