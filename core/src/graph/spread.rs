//! Shifts for the points that are no nodes: a smooth field through those of the nodes.

const CELLS: usize = 8;

/// At each vertex of a grid over the square: the weighted sum of the shifts nearby, and of the weights.
pub(super) struct Field([[[f32; 3]; CELLS + 1]; CELLS + 1]);

/// The vertices round `uv`, and their bilinear weights.
fn around(uv: [f32; 2]) -> [(usize, usize, f32); 4] {
    let [(i, s), (j, t)] = uv.map(|t| {
        let cell = ((t * CELLS as f32) as usize).min(CELLS - 1);
        (cell, t * CELLS as f32 - cell as f32)
    });
    [(i, j, (1.0 - s) * (1.0 - t)), (i + 1, j, s * (1.0 - t)), (i, j + 1, (1.0 - s) * t), (i + 1, j + 1, s * t)]
}

impl Field {
    /// No shift, with so little weight that it counts only in holes.
    pub fn new() -> Self {
        Self([[[0.0, 0.0, 0.2]; CELLS + 1]; CELLS + 1])
    }

    pub fn add(&mut self, uv: [f32; 2], [du, dv]: [f32; 2]) {
        for (i, j, weight) in around(uv) {
            self.0[i][j] = crate::vector::add_scaled(self.0[i][j], [du, dv, 1.0], weight);
        }
    }

    pub fn at(&self, uv: [f32; 2]) -> [f32; 2] {
        around(uv).into_iter().fold([0.0; 2], |[a, b], (i, j, weight)| {
            let [du, dv, total] = self.0[i][j];
            // A point on the border stays on it.
            let free = |vertex: usize| if vertex.is_multiple_of(CELLS) { 0.0 } else { weight / total };
            [a + du * free(i), b + dv * free(j)]
        })
    }
}
