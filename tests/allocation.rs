//! Once a run is under way, its steps do not allocate.

use std::alloc::{GlobalAlloc, Layout, System as Heap};
use std::cell::Cell;

use imex_core::nalgebra::{Complex, Vector2};
use imex_core::schemes::{Ark436L2Sa, Ars222};
use imex_core::{
    CallbackError, DenseOutput, Event, Keep, LinearSolver, Matrix, Problem, Scheme, Solver,
    StageSolver, Structure, System,
};
use imex_models::{Model, Rhs, Vector, model};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static BYTES: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: the system allocator does the work, and the counter does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        BYTES.set(BYTES.get() + layout.size());
        unsafe { Heap.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { Heap.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static COUNTING: Counting = Counting;

#[track_caller]
fn check_run<S: Scheme>(solver: Solver<S>, problem: &impl System) {
    let at_start = ALLOCATIONS.get();
    let mut run = solver.start(problem).unwrap();
    // The first steps make the factors and the working vectors.
    (0..5).for_each(|_| run.step().unwrap());
    let warm = ALLOCATIONS.get();
    while !run.is_finished() {
        run.step().unwrap();
    }
    assert_eq!(ALLOCATIONS.get(), warm, "{solver:?}");
    assert!(warm > at_start && run.stats().steps() > 20);
}

#[track_caller]
fn check(problem: &impl System) {
    check_run(Solver::new(Ark436L2Sa).steps(100), problem);
    check_run(
        Solver::new(Ark436L2Sa)
            .tolerances(1e-8, 1e-8)
            .keep(Keep::End),
        problem,
    );
    check_run(
        Solver::new(Ars222).keep(Keep::End).stop_times([1.5]),
        problem,
    );
}

const N: usize = 24;

/// Forced cells that exchange in pairs, which every structure can hold.
fn pairs(structure: Structure, linear: bool) -> Model {
    let f = Rhs::new(|t, _, out| out.fill((5.0 * t).cos()));
    let g = Rhs::new(move |_, y, out| {
        let loss = |y: f64| if linear { y } else { y.powi(3) };
        (0..N).for_each(|i| out[i] = 200.0 * (y[i ^ 1] - y[i]) - loss(y[i]));
    });
    let g = if linear { g.linear() } else { g };
    model(
        (0..N).map(|i| (i / 2) as f64 / 8.0),
        2.0,
        f,
        g.with_structure(structure),
    )
}

#[test]
fn on_the_stack_through_rejected_steps() {
    check(
        &Problem::new(Vector2::new(2.0, -0.66), (0.0, 2.0))
            .explicit(|_, y, out| out[0] = y[1])
            .implicit(|_, y, out| out[1] = ((1.0 - y[0] * y[0]) * y[1] - y[0]) / 0.1),
    );
}

#[test]
fn with_output_from_the_interpolant() {
    let times = Keep::Times(Vec::from_iter(
        (1..=1000).map(|index| 0.002 * f64::from(index)),
    ));
    let solver = Solver::new(Ark436L2Sa)
        .steps(100)
        .dense_output(DenseOutput::Interpolant);
    check_run(solver.keep(times), &pairs(Structure::Dense, false));
}

#[test]
fn with_every_direct_solver() {
    for structure in [
        Structure::Dense,
        Structure::BlockDiagonal { size: 2 },
        Structure::Banded { lower: 1, upper: 1 },
        Structure::Banded { lower: 2, upper: 7 },
        Structure::PeriodicBanded { lower: 1, upper: 1 },
        #[cfg(feature = "sparse")]
        Structure::Sparse(imex_core::Pattern::new(N, (0..N).map(|i| (i, i ^ 1))).unwrap()),
    ] {
        check(&pairs(structure.clone(), false));
        check(&pairs(structure, true));
    }
}

/// Solves with the linear [`pairs`], in the mean and the difference of each.
struct ByModes(f64);

impl StageSolver<Vector> for ByModes {
    fn factor(&mut self, _t: f64, _y: &Vector, gamma: f64) -> Result<(), CallbackError> {
        self.0 = gamma;
        Ok(())
    }

    fn solve(&mut self, b: &mut Vector) -> Result<(), CallbackError> {
        for pair in b.as_mut_slice().chunks_mut(2) {
            let mean = 0.5 * (pair[0] + pair[1]) / (1.0 + self.0);
            let difference = 0.5 * (pair[0] - pair[1]) / (1.0 + 401.0 * self.0);
            pair.copy_from_slice(&[mean + difference, mean - difference]);
        }
        Ok(())
    }
}

#[test]
fn with_gmres_and_with_a_custom_solver() {
    for solver in [
        LinearSolver::custom(|| ByModes(0.0)),
        LinearSolver::gmres(),
        LinearSolver::gmres_with_solver(|| ByModes(0.0)),
        LinearSolver::gmres_with_jacobian(Structure::BlockDiagonal { size: 1 }, |_, _, matrix| {
            matrix.set_diagonal(0, |_| -201.0);
        }),
    ] {
        for linear in [true, false] {
            check(&pairs(Structure::Dense, linear).with_linear_solver(solver.clone()));
        }
    }
}

#[test]
fn with_a_mass_matrix_and_an_event_that_does_not_fire() {
    let structure = Structure::Banded { lower: 1, upper: 1 };
    let mut mass = Matrix::zeros(N, &structure).unwrap();
    mass.set_diagonal(0, |_| 2.0);
    let problem = pairs(structure, false).with_mass_matrix(mass);
    check(&problem.with_event(Event::new(|_, y: &Vector| y[0] - 100.0)));
}

#[test]
fn with_constraints() {
    let solver = Solver::new(Ark436L2Sa)
        .tolerances(1e-6, 1e-6)
        .keep(Keep::End);
    let mut mass = Matrix::zeros(2, &Structure::Dense).unwrap();
    mass.set(0, 0, 1.0);
    let problem = Problem::new([0.0, 2.0_f64], (0.0, 6.0))
        .explicit(|t, y, out| out[0] = (5.0 * t).cos() - y[0])
        .implicit(|_, y, out| out[1] = y[1].powi(3) + y[1] - y[0] - 10.0)
        .with_mass_matrix(mass);
    check_run(solver, &problem);
}

#[test]
fn the_global_error_at_the_end_takes_no_more_memory_for_more_steps() {
    let solver = Solver::new(Ars222).keep(Keep::End);
    for linear in [LinearSolver::direct(), LinearSolver::gmres()] {
        let problem = pairs(Structure::BlockDiagonal { size: 2 }, false).with_linear_solver(linear);
        let heap = |solver: Solver<Ars222>| {
            let solution = solver.solve(&problem).unwrap();
            let before = [ALLOCATIONS.get(), BYTES.get()];
            assert!(solution.global_error().unwrap().is_reliable());
            [ALLOCATIONS.get() - before[0], BYTES.get() - before[1]]
        };
        let fixed = [200, 2000].map(|steps| heap(solver.clone().steps(steps)));
        let adaptive = [1e-4, 1e-7].map(|level| heap(solver.clone().tolerances(level, level)));
        for [few, many] in [fixed, adaptive] {
            assert!(many[0] <= few[0] && many[1] <= few[1], "{few:?}, {many:?}");
        }
    }
}

#[test]
fn in_fourier_space_with_a_step_limit_and_hooks() {
    let mut planner = rustfft::FftPlanner::new();
    let (forward, inverse) = (planner.plan_fft_forward(N), planner.plan_fft_inverse(N));
    let mut scratch = vec![Complex::ZERO; forward.get_inplace_scratch_len()];
    let wavenumbers = || (0..N).map(|mode| mode.min(N - mode) as f64);
    let problem = Problem::new(
        Vec::from_iter(wavenumbers().map(|k| Complex::from(0.5 * (-k).exp()))),
        (0.0, 2.0),
    )
    .explicit_mut(|_, y, out| {
        out.copy_from_slice(y);
        inverse.process_with_scratch(out, &mut scratch);
        out.iter_mut()
            .for_each(|u| *u *= Complex::I * u.norm_sqr() / N as f64);
        forward.process_with_scratch(out, &mut scratch);
    })
    .implicit_diagonal(
        wavenumbers()
            .map(|k| Complex::new(-0.1, -1.0) * k * k)
            .collect(),
    );
    check(&problem);

    let hooked = problem
        .with_step_limit(|_, y| 0.01 / y[0].norm())
        .with_stage_hook(|_, y| y[N / 2] = Complex::ZERO)
        .with_step_hook(|_, y| y[N / 2 + 1] = Complex::ZERO);
    let solver = Solver::new(Ars222).keep(Keep::End);
    check_run(solver.clone().steps_at_limit(), &hooked);
    check_run(solver.clone().tolerances(1e-4, 1e-4), &hooked);

    let mut run = solver.start(&hooked).unwrap();
    let counts = [(); 10].map(|()| {
        run.step_by(0.1).unwrap();
        run.change_state(|y| y[0] *= 0.99).unwrap();
        ALLOCATIONS.get()
    });
    assert_eq!(counts[0], counts[9]);
}

#[test]
fn with_a_given_jacobian_of_a_complex_state() {
    check(
        &Problem::new(vec![Complex::ONE; N], (0.0, 2.0))
            .explicit(|t, _, out| out.fill(Complex::cis(5.0 * t)))
            .implicit(|_, y, out| (0..N).for_each(|k| out[k] = -9.0 * y[k].norm_sqr() * y[k]))
            .implicit_structure(Structure::BlockDiagonal { size: 1 })
            .implicit_jacobian(|_, y, out| {
                out.set_diagonal(0, |k| -18.0 * y[k].norm_sqr());
                (0..N).for_each(|k| out.set_conjugate_coefficient(k, k, -9.0 * y[k] * y[k]));
            }),
    );
}
