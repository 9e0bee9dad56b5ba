//! Adaptive runs of one case in every form that a user might give it.

use imex_core::{Error, Keep, Scheme, Solver, State, System};

use super::Case;
use crate::{Model, differenced, restated};

/// How a run's error compares with its tolerance.
pub struct Trial {
    pub form: &'static str,
    /// The error in the case's component, beyond the reference's own, or why the run failed.
    pub error: Result<f64, Error>,
    /// `absolute + relative * |y|` for that component.
    pub tolerance: f64,
}

impl Case {
    /// Runs with the exact Jacobian and with differences, on the heap and, if the state has `LEN`
    /// unknowns, as an array.
    pub fn trials<S: Scheme, const LEN: usize>(&self, relative: f64, absolute: f64) -> Vec<Trial> {
        let solver = self
            .solver::<S>(relative)
            .tolerances(relative, absolute)
            .keep(Keep::End);
        let tolerance = absolute + relative * self.truth.value.abs();
        let forms: [(Model, [&str; 2]); 2] = [
            (self.problem.clone(), ["exact, Vec", "exact, array"]),
            (
                differenced(&self.problem),
                ["differenced, Vec", "differenced, array"],
            ),
        ];
        let mut trials = Vec::new();
        for (problem, names) in forms {
            let errors = [
                restated::<Vec<f64>>(&problem).map(|problem| self.error(&solver, &problem)),
                restated::<[f64; LEN]>(&problem).map(|problem| self.error(&solver, &problem)),
            ];
            for (form, error) in names.into_iter().zip(errors) {
                trials.extend(error.map(|error| Trial {
                    form,
                    error,
                    tolerance,
                }));
            }
        }
        trials
    }

    fn error<S: Scheme>(&self, solver: &Solver<S>, problem: &impl System) -> Result<f64, Error> {
        let computed = solver.solve(problem)?.final_state().values()[self.truth.component];
        Ok(((computed - self.truth.value).abs() - self.truth.uncertainty).max(0.0))
    }
}
