package accuracy

import (
	"math"

	"gonum.org/v1/gonum/blas/blas32"
)

// Wasserstein1 returns the Wasserstein-1 distance between two samples of equally many vectors:
// the mean Euclidean distance in the best one-to-one matching. It takes cubic time in their number.
func Wasserstein1(a, b [][]float32) float64 {
	dot := func(x, y []float32) float64 { return blas32.Implementation().Dsdot(len(x), x, 1, y, 1) }
	normsB := make([]float64, len(b))
	for j, y := range b {
		normsB[j] = dot(y, y)
	}
	cost := make([][]float64, len(a))
	for i, x := range a {
		cost[i] = make([]float64, len(b))
		norm := dot(x, x)
		for j, y := range b {
			cost[i][j] = math.Sqrt(max(norm+normsB[j]-2*dot(x, y), 0))
		}
	}
	total := 0.0
	for column, row := range cheapestMatching(cost) {
		total += cost[row][column]
	}
	return total / float64(len(a))
}

// cheapestMatching returns the row of each column of a square matrix, by the Hungarian method:
// each row in turn is added along the shortest path that alternates through matched pairs.
func cheapestMatching(cost [][]float64) []int {
	n := len(cost)
	const unmatched = -1
	// Column n is where the path of the row being added starts.
	rowOf, cameFrom := make([]int, n+1), make([]int, n+1)
	rowPrice, columnPrice, slack, reached := make([]float64, n), make([]float64, n+1), make([]float64, n+1), make([]bool, n+1)
	for column := range rowOf {
		rowOf[column] = unmatched
	}
	for added := range n {
		for column := range slack {
			slack[column], reached[column] = math.Inf(1), false
		}
		at := n
		for rowOf[n] = added; rowOf[at] != unmatched; {
			reached[at] = true
			row, nearest := rowOf[at], n
			for column := range n {
				if reached[column] {
					continue
				}
				if reduced := cost[row][column] - rowPrice[row] - columnPrice[column]; reduced < slack[column] {
					slack[column], cameFrom[column] = reduced, at
				}
				if nearest == n || slack[column] < slack[nearest] {
					nearest = column
				}
			}
			step := slack[nearest]
			for column := range n + 1 {
				if reached[column] {
					rowPrice[rowOf[column]] += step
					columnPrice[column] -= step
				} else {
					slack[column] -= step
				}
			}
			at = nearest
		}
		for ; at != n; at = cameFrom[at] {
			rowOf[at] = rowOf[cameFrom[at]]
		}
	}
	return rowOf[:n]
}
