//! The rows of a square grid that one rank owns, and their exchange with its neighbours.

use imex_core::mpi::request::{self, WaitGuard};
use imex_core::mpi::topology::SimpleCommunicator;
use imex_core::mpi::traits::{Communicator, Destination, Source};

/// The unknowns at each point.
pub const SPECIES: usize = 2;

/// Whole rows of the interior points of the unit square, stored row after row.
#[derive(Clone, Copy)]
pub struct Strip {
    side: usize,
    first_row: usize,
    rows: usize,
    /// The nearest ranks below and above that own anything.
    neighbours: [Option<usize>; 2],
}

impl Strip {
    /// The strip of `rank`, when each rank owns this many rows.
    pub fn new(rows: &[usize], rank: usize) -> Self {
        let owns = |other: &usize| rows[rank] > 0 && rows[*other] > 0;
        Self {
            side: rows.iter().sum(),
            first_row: rows[..rank].iter().sum(),
            rows: rows[rank],
            neighbours: [(0..rank).rfind(owns), (rank + 1..rows.len()).find(owns)],
        }
    }

    pub fn spacing(&self) -> f64 {
        1.0 / (self.side + 1) as f64
    }

    /// The unknowns in one row.
    pub fn width(&self) -> usize {
        SPECIES * self.side
    }

    /// The values of `field(x, y)`.
    pub fn sample(&self, field: impl Fn(f64, f64) -> [f64; SPECIES]) -> Vec<f64> {
        let at = |index: usize| (index + 1) as f64 * self.spacing();
        let points = self.first_row * self.side..(self.first_row + self.rows) * self.side;
        points
            .flat_map(|point| field(at(point % self.side), at(point / self.side)))
            .collect()
    }

    /// The rows just below and just above `values`, which are zero on the boundary.
    pub fn halo(&self, world: &SimpleCommunicator, values: &[f64]) -> [Vec<f64>; 2] {
        let mut halo = [(); 2].map(|()| vec![0.0; self.width()]);
        let mut rows = values.chunks(self.width());
        let edges = [rows.clone().next(), rows.next_back()];
        request::scope(|scope| {
            // All transfers start before any is awaited, so that no rank waits on a chain of others.
            let mut transfers = Vec::new();
            for ((neighbour, edge), ghost) in self.neighbours.into_iter().zip(edges).zip(&mut halo)
            {
                if let (Some(neighbour), Some(edge)) = (neighbour, edge) {
                    let neighbour = world.process_at_rank(neighbour as i32);
                    let receive = neighbour.immediate_receive_into(scope, &mut ghost[..]);
                    let send = neighbour.immediate_send(scope, edge);
                    transfers.extend([receive, send].map(WaitGuard::from));
                }
            }
        });
        halo
    }
}
