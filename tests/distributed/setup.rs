//! The example's model, split and solved in each way that a distributed state allows.

use imex_core::mpi::{topology::SimpleCommunicator, traits::Communicator};
use imex_core::{
    CallbackError, Distributed, Event, LinearSolver, Matrix, Problem, Qoi, StageSolver, Structure,
};

use crate::model::{Processes, Rates, gmres_by_rows, initial_values};
use crate::sabotage::{Resize, Sabotaged, Saboteur, Site, outcome};
use crate::strip::{SPECIES, Strip};

pub const END: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Solve {
    /// `g` is pointwise.
    Blocks,
    /// `g` includes the diffusion, in these two.
    GmresWithJacobian,
    GmresWithSolver,
}

#[derive(Clone, Copy, Debug)]
pub struct Variant {
    pub solve: Solve,
    pub linear: bool,
    pub differenced: bool,
}

impl Variant {
    pub fn nonlinear(solve: Solve) -> Self {
        Self {
            solve,
            linear: false,
            differenced: false,
        }
    }

    pub fn linear(self) -> Self {
        Self {
            linear: true,
            ..self
        }
    }

    pub fn differenced(self) -> Self {
        Self {
            differenced: true,
            ..self
        }
    }

    fn implicit(self) -> Rates {
        let all = Rates::ALL;
        Rates {
            wind: [0.0; 2],
            diffusion: f64::from(self.solve != Solve::Blocks) * all.diffusion,
            growth: all.growth,
            predation: f64::from(!self.linear) * all.predation,
        }
    }
}

pub type Model<'c, V> = Problem<V, Sabotaged<'c>, Sabotaged<'c>>;

/// One rank's part of the grid, or all of it in a plain vector.
#[derive(Clone)]
pub struct Setup<'c, V> {
    pub world: &'c SimpleCommunicator,
    pub strip: Strip,
    pub saboteur: Saboteur,
    like: V,
}

impl<'c> Setup<'c, Vec<f64>> {
    pub fn serial(world: &'c SimpleCommunicator, rows: &[usize]) -> Self {
        Self {
            world,
            strip: Strip::new(&[rows.iter().sum()], 0),
            saboteur: Saboteur::default(),
            like: Vec::new(),
        }
    }
}

impl<'c> Setup<'c, Distributed<'c>> {
    pub fn distributed(world: &'c SimpleCommunicator, rows: &[usize]) -> Self {
        Self {
            world,
            strip: Strip::new(rows, world.rank() as usize),
            saboteur: Saboteur::default(),
            like: Distributed::new(Vec::new(), world),
        }
    }
}

impl<'c, V: Resize> Setup<'c, V> {
    pub fn watched_by(&self, saboteur: &Saboteur) -> Self {
        Self {
            saboteur: saboteur.clone(),
            ..self.clone()
        }
    }

    /// The unknowns held here.
    pub fn len(&self) -> usize {
        self.strip.sample(initial_values).len()
    }

    pub fn field(&self, field: impl Fn(f64, f64) -> [f64; SPECIES]) -> V {
        self.like.with(self.strip.sample(field))
    }

    pub fn problem(&self, variant: Variant) -> Model<'c, V> {
        let (strip, world, implicit) = (self.strip, self.world, variant.implicit());
        let term = |rates, site| Sabotaged {
            processes: Processes {
                rates,
                strip,
                world,
            },
            site,
            saboteur: self.saboteur.clone(),
            differenced: variant.differenced,
        };
        let saboteur = self.saboteur.clone();
        let solver = match variant.solve {
            Solve::Blocks => LinearSolver::direct(),
            Solve::GmresWithJacobian => gmres_by_rows(move |_t, y: &V, out| {
                implicit.jacobian_within_rows(&strip, y.values(), out);
                let spoilt = saboteur.spoil_matrix(Site::PreconditionerMatrix, out);
                spoilt.expect("this callback has no way to return an error");
            }),
            Solve::GmresWithSolver => LinearSolver::gmres_with_solver(move || Jacobi {
                saboteur: saboteur.clone(),
                decay: 4.0 * implicit.diffusion / strip.spacing().powi(2),
                diagonal: None,
            }),
        };
        Problem::new(self.field(initial_values), (0.0, END))
            .explicit_term(term(implicit.rest(), Site::Explicit))
            .implicit_term(term(implicit, Site::Implicit))
            .with_linear_solver(solver)
    }

    pub fn lumped_mass(&self) -> Matrix {
        let masses = self.strip.sample(|x, y| [1.0 + x, 2.0 - y]);
        let diagonal = Structure::BlockDiagonal { size: 1 };
        let mut mass = Matrix::zeros(masses.len(), &diagonal).unwrap();
        mass.set_diagonal(0, |row| masses[row]);
        mass
    }

    /// The centre of the prey, which starts at a half, drifts past `x = place`.
    pub fn prey_passes(&self, place: f64) -> Event<V> {
        let (saboteur, arms) = (
            self.saboteur.clone(),
            self.strip.sample(|x, _| [x - place, 0.0]),
        );
        Event::new(move |_t, y: &V| {
            let moment = y.values().iter().zip(&arms).map(|(y, arm)| y * arm).sum();
            saboteur.spoil_number(Site::Event, moment)
        })
    }

    pub fn final_predators(&self) -> Qoi<'c, V> {
        Qoi::at_end(self.field(|x, y| [0.0, 0.1 * (x + y)]))
    }

    /// Half the sum of squares at the end, and its integral.
    pub fn energy(&self) -> Qoi<'c, V> {
        let saboteur = self.saboteur.clone();
        let value = move |y: &V| saboteur.spoil_number(Site::Qoi, half_square(y.values()));
        let saboteur = self.saboteur.clone();
        let gradient = move |y: &V, out: &mut V| {
            out.values_mut().copy_from_slice(y.values());
            let spoilt = saboteur.spoil_vector(Site::QoiGradient, out);
            spoilt.expect("this callback has no way to return an error");
        };
        Qoi::nonlinear_at_end_with_gradient(value.clone(), gradient.clone())
            + Qoi::nonlinear_integral_with_gradient(
                move |_t, y| value(y),
                move |_t, y, out| gradient(y, out),
            )
    }
}

pub fn half_square(values: &[f64]) -> f64 {
    values.iter().map(|value| 0.5 * value * value).sum()
}

/// Divides by the diagonal of the diffusion.
struct Jacobi {
    saboteur: Saboteur,
    decay: f64,
    diagonal: Option<f64>,
}

impl<V: Resize> StageSolver<V> for Jacobi {
    fn factor(&mut self, _t: f64, _y: &V, gamma: f64) -> Result<(), CallbackError> {
        self.diagonal = None;
        outcome(self.saboteur.fault(Site::PreconditionerFactor))?;
        self.diagonal = Some(1.0 + gamma * self.decay);
        Ok(())
    }

    fn solve(&mut self, b: &mut V) -> Result<(), CallbackError> {
        let diagonal = self.diagonal.expect("failed factors are never used");
        b.values_mut().iter_mut().for_each(|b| *b /= diagonal);
        self.saboteur.spoil_vector(Site::PreconditionerSolve, b)
    }
}
