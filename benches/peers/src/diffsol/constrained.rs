//! A small system with a mass matrix behind diffsol's traits, with dense matrices and the analytic Jacobian.

use diffsol::{
    ConstantOp, DenseMatrix, LinearOp, Matrix, NalgebraContext, NalgebraLU, NalgebraVec,
    NonLinearOp, NonLinearOpJacobian, OdeBuilder, OdeEquations, OdeEquationsRef, Op,
    ParameterisedOp, UnitCallable, Vector, VectorCommon,
};
use imex_core::{System, Term};

use super::storage::Dense;
use super::{Method, step_through};
use crate::Result;
use crate::workloads::constrained::Jacobian;

type State = NalgebraVec<f64>;
type Absent<'a> = ParameterisedOp<'a, UnitCallable<Dense>>;

/// The problem whose term it calls is ours, so both sides run the same code.
pub struct Constrained<'p, P, J, const N: usize> {
    problem: &'p P,
    jacobian: J,
    mass: &'p Dense,
    context: NalgebraContext,
}

pub fn dense_mass<const N: usize>(problem: &impl System<State = [f64; N]>) -> Dense {
    let mut mass = Dense::zeros(N, N, NalgebraContext::default());
    for (given, at) in problem
        .mass_matrix()
        .into_iter()
        .flat_map(|given| (0..N * N).map(move |at| (given, at)))
    {
        mass.set_index(at % N, at / N, given.get(at % N, at / N));
    }
    mass
}

/// Returns the final state.
pub fn solve_constrained<const N: usize>(
    (problem, jacobian, mass): (&impl System<State = [f64; N]>, impl Jacobian<N>, &Dense),
    method: Method,
    (relative, absolute): (f64, [f64; N]),
) -> Result<Vec<f64>> {
    let (context, end) = (NalgebraContext::default(), problem.span().1);
    let equations = Constrained {
        problem,
        jacobian,
        mass,
        context,
    };
    let mut problem = OdeBuilder::<Dense>::new()
        .rtol(relative)
        .atol(absolute)
        .build_from_eqn(equations)?;
    problem.ode_options.max_number_timesteps = usize::MAX;
    problem.ode_options.max_nonlinear_solver_failures = usize::MAX;
    problem.ode_options.max_error_test_failures = usize::MAX;
    match method {
        Method::Bdf => step_through(problem.bdf::<NalgebraLU<f64>>()?, &[end]),
        Method::Esdirk34 => step_through(problem.esdirk34::<NalgebraLU<f64>>()?, &[end]),
    }
}

fn array<const N: usize>(vector: &State) -> &[f64; N] {
    vector
        .inner()
        .as_slice()
        .try_into()
        .expect("it has the system's size")
}

fn array_mut<const N: usize>(vector: &mut State) -> &mut [f64; N] {
    vector
        .inner_mut()
        .as_mut_slice()
        .try_into()
        .expect("it has the system's size")
}

impl<P, J, const N: usize> Op for Constrained<'_, P, J, N> {
    type T = f64;
    type V = State;
    type M = Dense;
    type C = NalgebraContext;

    fn context(&self) -> &NalgebraContext {
        &self.context
    }

    fn nstates(&self) -> usize {
        N
    }

    fn nout(&self) -> usize {
        N
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl<P: System<State = [f64; N]>, J, const N: usize> NonLinearOp for Constrained<'_, P, J, N> {
    fn call_inplace(&self, y: &State, t: f64, out: &mut State) {
        (self.problem.terms().1.eval(t, array(y), array_mut(out))).expect("a closure cannot fail");
    }
}

impl<P: System<State = [f64; N]>, J: Jacobian<N>, const N: usize> NonLinearOpJacobian
    for Constrained<'_, P, J, N>
{
    fn jac_mul_inplace(&self, y: &State, _t: f64, direction: &State, out: &mut State) {
        let (direction, out) = (array::<N>(direction), array_mut::<N>(out));
        out.fill(0.0);
        (self.jacobian).entries(array(y), |row, column, value| {
            out[row] += value * direction[column]
        });
    }

    fn jacobian_inplace(&self, y: &State, _t: f64, matrix: &mut Dense) {
        (self.jacobian).entries(array(y), |row, column, value| {
            matrix.set_index(row, column, value)
        });
    }
}

impl<P, J, const N: usize> LinearOp for Constrained<'_, P, J, N> {
    fn gemv_inplace(&self, x: &State, _t: f64, beta: f64, out: &mut State) {
        self.mass.gemv(1.0, x, beta, out);
    }

    fn matrix_inplace(&self, _t: f64, matrix: &mut Dense) {
        matrix.copy_from(self.mass);
    }
}

impl<P: System<State = [f64; N]>, J, const N: usize> ConstantOp for Constrained<'_, P, J, N> {
    fn call_inplace(&self, _t: f64, out: &mut State) {
        *array_mut(out) = *self.problem.initial_state();
    }
}

impl<'a, P: System<State = [f64; N]>, J: Jacobian<N>, const N: usize> OdeEquationsRef<'a>
    for Constrained<'_, P, J, N>
{
    type Rhs = &'a Self;
    type Init = &'a Self;
    type Mass = &'a Self;
    type Root = Absent<'a>;
    type Out = Absent<'a>;
    type Reset = Absent<'a>;
}

impl<P: System<State = [f64; N]>, J: Jacobian<N>, const N: usize> OdeEquations
    for Constrained<'_, P, J, N>
{
    fn rhs(&self) -> &Self {
        self
    }

    fn init(&self) -> &Self {
        self
    }

    fn mass(&self) -> Option<&Self> {
        Some(self)
    }

    fn set_params(&mut self, _parameters: &State) {}

    fn get_params(&self, _parameters: &mut State) {}
}
