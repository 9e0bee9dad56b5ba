//! One ARKStep integrator.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use super::ffi::*;
use super::{Options, Predictor, Stepping};
use crate::Result;
use crate::sundials::callbacks::{elements, explicit, implicit, jacobian, linear_jacobian_times};
use crate::sundials::handle::{Handle, checked};
use crate::sundials::linear_algebra::{LinearAlgebra, LinearSolver};
use crate::sundials::setup::{MAX_STEPS, Setup};
use crate::workloads::Workload;

const END_TIME_ROUNDING: f64 = 1e-10;
/// A uniform step cannot shrink when Newton's method runs out of its default three iterations.
const MAX_UNIFORM_NEWTON_ITERATIONS: c_int = 20;

/// The fields drop in order, each before those that it points to.
pub struct Integrator<'a, W> {
    memory: Handle<c_void>,
    setup: Setup<'a, W>,
    stepping: Stepping,
}

impl<'a, W: Workload> Integrator<'a, W> {
    pub fn new(workload: W, options: Options<'a>) -> Result<Self> {
        let end_time = workload.end_time();
        let setup = Setup::new(
            workload,
            options.linear_solver,
            options.fused_vector_operations,
        )?;
        // SAFETY: the memory is checked before use, and released once, before the setup.
        let memory = unsafe {
            let memory = ARKStepCreate(
                explicit::<W>,
                implicit::<W>,
                0.0,
                setup.state.get(),
                setup.context.get(),
            );
            let memory = Handle::new(memory, |mut memory| ARKodeFree(&mut memory))?;
            checked!(ARKodeSetUserData(memory.get(), setup.data.get().cast()));
            memory
        };
        let integrator = Self {
            memory,
            setup,
            stepping: options.stepping,
        };
        integrator.choose_method(options, end_time)?;
        integrator.attach_linear_solver(options.linear_solver)?;
        integrator.choose_predictor(options.predictor)?;
        Ok(integrator)
    }

    /// Starts over on a workload of the same size and end time, reusing all the memory.
    pub fn restart(&mut self, workload: W) -> Result<()> {
        // SAFETY: the handles are live, and ARKODE reads the data only while it is called.
        unsafe {
            (*elements(self.setup.state.get())).copy_from_slice(&workload.initial_state());
            (*self.setup.data.get()).workload = workload;
            checked!(ARKStepReInit(
                self.memory.get(),
                explicit::<W>,
                implicit::<W>,
                0.0,
                self.setup.state.get()
            ));
        }
        Ok(())
    }

    /// Integrates to the workload's end time, and returns the state there.
    pub fn run(&mut self) -> Result<&[f64]> {
        let (memory, state) = (self.memory.get(), self.setup.state.get());
        let mut reached = 0.0;
        // SAFETY: the handles are live, and the returned borrow keeps the state from changing.
        unsafe {
            let end_time = (*self.setup.data.get()).workload.end_time();
            match self.stepping {
                Stepping::Adaptive => {
                    checked!(ARKodeSetStopTime(memory, end_time));
                    checked!(ARKodeEvolve(
                        memory,
                        end_time,
                        state,
                        &mut reached,
                        ARK_NORMAL
                    ));
                }
                // A stop time would add or shorten a step over rounding, and so refactorise.
                Stepping::Uniform(steps) => {
                    let within_last_step = end_time * (1.0 - 0.5 / steps as f64);
                    checked!(ARKodeEvolve(
                        memory,
                        within_last_step,
                        state,
                        &mut reached,
                        ARK_NORMAL
                    ));
                    if reached == within_last_step {
                        // That was interpolated. This returns the step's end without stepping.
                        checked!(ARKodeEvolve(
                            memory,
                            end_time,
                            state,
                            &mut reached,
                            ARK_ONE_STEP
                        ));
                    }
                }
            }
            if (reached - end_time).abs() > END_TIME_ROUNDING * end_time {
                return Err(format!("ARKODE stopped at {reached}, not at {end_time}").into());
            }
            Ok(&*elements(state))
        }
    }

    /// Steps past `time`, and returns the interpolated state there.
    pub fn advance_to(&mut self, time: f64) -> Result<&[f64]> {
        let state = self.setup.state.get();
        // SAFETY: the handles are live, and the returned borrow keeps the state from changing.
        unsafe {
            checked!(ARKodeEvolve(
                self.memory.get(),
                time,
                state,
                &mut 0.0,
                ARK_NORMAL
            ));
            Ok(&*elements(state))
        }
    }

    fn choose_method(&self, options: Options, end_time: f64) -> Result<()> {
        let memory = self.memory.get();
        let (implicit_table, explicit_table) = options.pair.tables();
        // SAFETY: the memory is live, and the names are C strings.
        unsafe {
            checked!(ARKStepSetTableName(
                memory,
                implicit_table.as_ptr(),
                explicit_table.as_ptr()
            ));
            checked!(ARKodeSStolerances(memory, options.rtol, options.atol));
            checked!(ARKodeSetNonlinConvCoef(
                memory,
                options.newton_tolerance_factor
            ));
            checked!(ARKodeSetMaxNumSteps(memory, MAX_STEPS.into()));
            checked!(ARKodeSetDeduceImplicitRhs(
                memory,
                options.deduce_implicit.into()
            ));
            checked!(ARKodeSetAutonomous(memory, true.into()));
            if W::IMPLICIT_IS_LINEAR {
                checked!(ARKodeSetLinear(memory, false.into()));
            }
            if let Stepping::Uniform(steps) = options.stepping {
                checked!(ARKodeSetFixedStep(memory, end_time / steps as f64));
                checked!(ARKodeSetMaxNonlinIters(
                    memory,
                    MAX_UNIFORM_NEWTON_ITERATIONS
                ));
            }
        }
        Ok(())
    }

    fn attach_linear_solver(&self, choice: LinearSolver) -> Result<()> {
        let memory = self.memory.get();
        let LinearAlgebra { solver, matrix } = &self.setup.linear_algebra;
        let matrix = matrix.as_ref().map_or(null_mut(), Handle::get);
        // SAFETY: the solver and the matrix outlive the memory, and were made for `choice`.
        unsafe {
            checked!(ARKodeSetLinearSolver(memory, solver.get(), matrix));
            if let LinearSolver::ConjugateGradient { tolerance_factor } = choice {
                assert!(
                    W::IMPLICIT_IS_LINEAR,
                    "the Jacobian product needs a linear implicit part"
                );
                checked!(ARKodeSetJacTimes(memory, None, linear_jacobian_times::<W>));
                checked!(ARKodeSetEpsLin(memory, tolerance_factor));
            } else {
                checked!(ARKodeSetJacFn(memory, jacobian::<W>));
            }
        }
        Ok(())
    }

    fn choose_predictor(&self, predictor: Predictor) -> Result<()> {
        let memory = self.memory.get();
        // SAFETY: the memory is live.
        unsafe {
            match predictor {
                Predictor::Trivial => checked!(ARKodeSetInterpolantType(memory, ARK_INTERP_NONE)),
                Predictor::Hermite(degree) => {
                    checked!(ARKodeSetInterpolantDegree(memory, degree.into()));
                    checked!(ARKodeSetPredictorMethod(memory, MAXIMUM_ORDER_PREDICTOR));
                }
            }
        }
        Ok(())
    }
}
