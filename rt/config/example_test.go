package config_test

import (
	"fmt"

	"extrap/rt/config"
)

func ExampleParse() {
	c, err := config.Parse([]byte("[array]\ncolumns = 8\n[uplink]\nspacing_hz = 360\n"))
	fmt.Println(c.Geometry().Array.Ports(), err)
	fmt.Println(c.Warnings()[0])

	_, err = config.Parse([]byte("[array]\ncolums = 8\n"))
	fmt.Println(err)
	// Output:
	// 64 <nil>
	// uplink.spacing_hz is 360, which looks like kHz: the unit is Hz, so 360 kHz is 360e3
	// line 2: unknown key "array.colums"; the nearest known key is array.columns
}
