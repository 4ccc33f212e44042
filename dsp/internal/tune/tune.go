// Package tune is temporary.
package tune

import (
	"os"
	"strconv"
	"strings"
)

// V is temporary.
var V = map[string]float64{}

func init() {
	for _, kv := range strings.Fields(os.Getenv("T")) {
		k, v, _ := strings.Cut(kv, "=")
		V[k], _ = strconv.ParseFloat(v, 64)
	}
}

// F is temporary.
func F(name string, def float64) float64 {
	if v, ok := V[name]; ok {
		return v
	}
	return def
}
