package main

// matrix is a pointer to a kernel.Matrix.
type matrix struct {
	header  integer
	element element
}

func matrixArgument(name string, e element) matrix { return matrix{hot(argument(name)), e} }

func (m matrix) data() operand { return at(m.header, 0) }
func (m matrix) rows() operand { return at(m.header, 8) }
func (m matrix) cols() operand { return at(m.header, 16) }

// The length of a row and the two steps are in bytes.
func (m matrix) rowBytes() integer { return multiple(m.cols(), int(m.element)) }
func (m matrix) rowStep() integer  { return multiple(at(m.header, 24), int(m.element)) }
func (m matrix) colStep() integer  { return multiple(at(m.header, 32), int(m.element)) }

// scalarArgument is the address of a number that is passed by pointer.
func scalarArgument(name string) address { return at(hot(argument(name)), 0) }

// stride is a distance between rows, with the multiple that an address cannot scale to.
type stride struct{ once, thrice integer }

func newStride(step integer) stride {
	return stride{step, plusScaled(step, step, 2)}
}

// rowSet addresses evenly spaced rows through one pointer for each four.
type rowSet struct {
	pointers []integer
	stride
}

// from takes over first, which then moves with the rows.
func (s stride) from(first integer, count int) rowSet {
	pointers := []integer{first}
	for i := 4; i < count; i += 4 {
		pointers = append(pointers, plusScaled(pointers[i/4-1], s.once, 4))
	}
	return rowSet{pointers, s}
}

func (r rowSet) row(i int) address {
	switch base := r.pointers[i/4]; i % 4 {
	case 0:
		return at(base, 0)
	case 3:
		return indexed(base, r.thrice)
	default:
		return address{base: base, index: r.once, scale: i % 4}
	}
}

func (r rowSet) advance(by operand) {
	for _, p := range r.pointers {
		advance(p, by)
	}
}

// chains is how many independent sums hide the latency of an addition.
const chains = 4

// strip is a run of columns that is held in count vectors.
type strip struct {
	shape
	count int
}

func (s strip) totalBytes() int { return s.count * s.bytes }

// eachStrip covers a row with strips of up to most vectors, and then with ever narrower ones.
// It uses up bytesLeft, and moves column along.
func eachStrip(e element, most int, column integer, bytesLeft operand, body func(strip)) {
	for bytes := max(most*e.widest().bytes, e.granule()); bytes >= e.granule(); bytes /= 2 {
		s := e.fitting(bytes)
		consume(bytesLeft, bytes, func() {
			body(strip{s, bytes / s.bytes})
			advance(column, literal(bytes))
		})
	}
}

// outerProduct adds left(i)·right(j) to each sums[i][j]. It keeps the shorter side in registers.
func outerProduct(sums [][]vector, left, right func(int) vector) {
	if len(sums) <= len(sums[0]) {
		held := several(len(sums), left)
		for j := range sums[0] {
			x := right(j)
			for i := range sums {
				addProduct(sums[i][j], held[i], x)
			}
		}
		return
	}
	held := several(len(sums[0]), right)
	for i := range sums {
		x := left(i)
		for j := range held {
			addProduct(sums[i][j], x, held[j])
		}
	}
}

// fits reports whether outerProduct has the registers for a tile.
func fits(height, width int) bool {
	return height*width+min(height, width)+1 <= target.traits().vectors
}

func zeros(s shape, height, width int) [][]vector {
	return several(height, func(int) []vector { return several(width, func(int) vector { return s.zero() }) })
}
