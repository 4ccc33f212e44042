package samples_test

import (
	"fmt"
	"log"

	"extrap/rt/samples"
)

// A host holds int8 pairs, with the centre tone first as its FFT left them.
func ExampleConverter() {
	converter, err := samples.NewConverter(samples.Layout{Format: samples.Int8, Ports: 1, Tones: 4, FFTOrder: true})
	if err != nil {
		log.Fatal(err)
	}
	buffer := []byte{30, 3, 40, 4, 10, 1, 20, 2}
	frame := converter.Decode(make([]complex64, 4), buffer)
	fmt.Println(frame)

	scale := converter.Encode(buffer, frame)
	fmt.Printf("%d times %v\n", buffer, scale)
	// Output:
	// [(10+1i) (20+2i) (30+3i) (40+4i)]
	// [60 6 80 8 20 2 40 4] times 0.5
}
