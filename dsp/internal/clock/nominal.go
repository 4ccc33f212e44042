package clock

import "time"

// CountWork makes the clock that of the nominal machine: time passes only by the work that it has allowed.
func (c *Clock) CountWork() {
	var now time.Duration
	*c = Clock{now: func() time.Duration {
		now = max(now, c.began+time.Duration(c.work))
		return now
	}}
}
