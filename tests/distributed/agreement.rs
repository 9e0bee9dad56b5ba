//! A distributed run finds what the serial run does, and every rank finds the same.

use imex_core::mpi::{topology::SimpleCommunicator, traits::Communicator};
use imex_core::schemes::{Ark324L2Sa, Ars222};
use imex_core::{Estimate, EstimateOptions, Keep, Parameters, Qoi, Solution, Solver, Stats};

use crate::launch::on_ranks;
use crate::ranks::{assert_close, assert_same_everywhere};
use crate::sabotage::Resize;
use crate::setup::{END, Model, Setup, Solve, Variant, half_square};
use crate::strip::SPECIES;

/// On a fixed mesh, stages are solved to 1e-13.
const FIXED: f64 = 1e-11;
const ADAPTIVE: f64 = 1e-5;
/// The adjoint is iterated to 1e-7, and its error contributions to 1e-5 of themselves.
const ADJOINT: f64 = 1e-6;
const SHARE_OF_ERROR: f64 = 1e-3;

struct Finding {
    case: String,
    values: Vec<f64>,
    /// Whether each rank has only its own part of the values.
    is_field: bool,
    tolerance: f64,
}

#[derive(Default)]
struct Findings {
    values: Vec<Finding>,
    work: Vec<Stats>,
}

impl Findings {
    fn note(&mut self, case: String, values: &[f64], is_field: bool, tolerance: f64) {
        self.values.push(Finding {
            case,
            values: values.to_vec(),
            is_field,
            tolerance,
        });
    }

    fn field(&mut self, case: &str, values: &[f64], tolerance: f64) {
        self.note(case.into(), values, true, tolerance);
    }

    fn numbers(&mut self, case: &str, values: &[f64], tolerance: f64) {
        self.note(case.into(), values, false, tolerance);
    }

    fn solution<V: Resize>(&mut self, case: &str, run: &Solution<Model<V>>, tolerance: f64) {
        self.field(case, run.final_state().values(), tolerance);
        self.work.push(run.stats());
    }

    fn estimate<V: Resize>(&mut self, case: &str, estimate: &Estimate<V>) {
        assert!(estimate.is_reliable(), "{case}: {estimate}");
        let mut errors = vec![
            estimate.error(),
            estimate.discretization(),
            estimate.explicit(),
            estimate.implicit(),
        ];
        errors.extend(estimate.by_step().iter().map(|step| step.total()));
        errors.extend(estimate.by_block().map(|(_, block)| block.total()));
        let tolerance = SHARE_OF_ERROR * estimate.error().abs();
        self.numbers(&format!("{case}, errors"), &errors, tolerance);
        self.numbers(&format!("{case}, value"), &[estimate.value()], FIXED);
        let case = &format!("{case}, gradient");
        self.field(case, estimate.gradient().values(), ADJOINT);
        self.numbers(case, estimate.parameter_gradient(), ADJOINT);
        self.work.push(estimate.stats());
    }
}

fn steps<V: Resize>(setup: &Setup<V>, found: &mut Findings) {
    for solve in [
        Solve::Blocks,
        Solve::GmresWithJacobian,
        Solve::GmresWithSolver,
    ] {
        let plain = Variant::nonlinear(solve);
        let linear = plain.linear();
        for variant in [plain, linear, plain.differenced(), linear.differenced()] {
            let problem = setup.problem(variant);
            let fixed = Solver::new(Ark324L2Sa).steps(3).solve(&problem).unwrap();
            found.solution(&format!("fixed, {variant:?}"), &fixed, FIXED);
            let embedded = Solver::new(Ark324L2Sa).tolerances(ADAPTIVE, 0.1 * ADAPTIVE);
            let embedded = embedded.solve(&problem).unwrap();
            found.solution(&format!("embedded, {variant:?}"), &embedded, ADAPTIVE);
        }
        let problem = setup.problem(plain);
        let doubling = Solver::new(Ars222).tolerances(ADAPTIVE, 0.1 * ADAPTIVE);
        let doubling = doubling.solve(&problem).unwrap();
        found.solution(&format!("doubling, {solve:?}"), &doubling, ADAPTIVE);
    }
}

/// With a linear `g` and direct solves nothing is iterated, so the very steps must agree.
fn component_tolerances<V: Resize>(setup: &Setup<V>, found: &mut Findings) {
    let problem = setup.problem(Variant::nonlinear(Solve::Blocks).linear());
    let absolute = setup.strip.sample(|_, y| [1e-2, 1e-3 * y.powi(4)]);
    let solver = Solver::new(Ark324L2Sa).component_tolerances(0.0, absolute);
    let solution = solver.solve(&problem).unwrap();
    found.numbers("component tolerances, times", solution.times(), 1e-9);
    found.solution("component tolerances", &solution, FIXED);
}

fn dense_output<V: Resize>(setup: &Setup<V>, found: &mut Findings) {
    let problem = setup.problem(Variant::nonlinear(Solve::GmresWithJacobian));
    let (solver, time) = (Solver::new(Ark324L2Sa).steps(3), 0.45 * END);
    let solution = solver.solve(&problem).unwrap();
    found.field("at", solution.at(time).unwrap().values(), FIXED);
    let galerkin = solution.galerkin(2).unwrap().at(time).unwrap();
    found.field("galerkin", galerkin.values(), FIXED);
    let mut run = solver.start(&problem).unwrap();
    found.field("advance_to", run.advance_to(time).unwrap().values(), FIXED);
    let kept = solver
        .keep(Keep::Times(vec![time]))
        .solve(&problem)
        .unwrap();
    found.field("kept", kept.states().next().unwrap(), FIXED);
}

fn events<V: Resize>(setup: &Setup<V>, found: &mut Findings) {
    let problem = setup
        .problem(Variant::nonlinear(Solve::Blocks))
        .with_event(setup.prey_passes(0.56).terminal())
        .with_event(setup.prey_passes(0.53));
    let solution = Solver::new(Ark324L2Sa).steps(8).solve(&problem).unwrap();
    let crossings = solution.crossings();
    assert!(crossings.iter().map(|root| root.event()).eq([1, 0]));
    let times = Vec::from_iter(crossings.iter().map(|root| root.time()));
    found.numbers("event times", &times, 1e-9);
    found.solution("terminal event", &solution, 1e-9);
}

fn lumped_mass<V: Resize>(setup: &Setup<V>, found: &mut Findings) {
    for solve in [Solve::Blocks, Solve::GmresWithJacobian] {
        let problem = setup.problem(Variant::nonlinear(solve));
        let problem = problem.with_mass_matrix(setup.lumped_mass());
        let solution = Solver::new(Ark324L2Sa).steps(2).solve(&problem).unwrap();
        let case = &format!("mass, {solve:?}");
        found.solution(case, &solution, FIXED);
        found.estimate(case, &solution.estimate(&setup.final_predators()).unwrap());
    }
}

fn estimates<V: Resize>(setup: &Setup<V>, found: &mut Findings) {
    let blocks = Variant::nonlinear(Solve::Blocks);
    for (variant, steps) in [
        (blocks.linear(), 8),
        (blocks.differenced(), 8),
        (Variant::nonlinear(Solve::GmresWithJacobian), 8),
        (Variant::nonlinear(Solve::GmresWithSolver).linear(), 2),
    ] {
        let problem = setup.problem(variant);
        let solution = Solver::new(Ark324L2Sa).steps(steps).solve(&problem);
        let estimate = solution.unwrap().estimate(&setup.final_predators());
        found.estimate(&format!("estimate, {variant:?}"), &estimate.unwrap());
    }
}

fn quantities<V: Resize>(setup: &Setup<V>, found: &mut Findings) {
    let problem = setup.problem(Variant::nonlinear(Solve::Blocks));
    let solution = Solver::new(Ark324L2Sa).steps(6).solve(&problem).unwrap();
    let decay = Parameters::from_product(1, |_t, y: &V, v: &V, out| {
        out[0] = y.values().iter().zip(v.values()).map(|(y, v)| -y * v).sum();
    });
    let qois = [
        setup.final_predators().with_parameters(decay),
        Qoi::integral(|t, weights: &mut V| weights.values_mut().fill(1.0 + t)),
        setup.energy(),
        Qoi::nonlinear_at_end(|y: &V| half_square(y.values())),
    ];
    let observed = Qoi::at(0.41 * END, setup.field(|x, y| [x, y]))
        + Qoi::nonlinear_at(0.5 * END, |y: &V| half_square(y.values()));
    found.estimate("observations", &solution.estimate(&observed).unwrap());
    let len = setup.len();
    let options = EstimateOptions::new()
        .block("prey", (0..len).step_by(SPECIES))
        .block("predators", (1..len).step_by(SPECIES));
    let stored = solution.estimate_all(&qois, &options).unwrap();
    let tight = options.memory_budget(1);
    let recomputed = solution.estimate_all(&qois, &tight).unwrap();
    for (index, (stored, recomputed)) in stored.iter().zip(recomputed).enumerate() {
        found.estimate(&format!("quantity {index}"), stored);
        assert_eq!(stored.error(), recomputed.error());
        assert!(stored.stats().steps() < recomputed.stats().steps());
    }
    // The ranks must store equally many states, though this would hold more of a small part.
    let some = EstimateOptions::new().memory_budget(1000);
    found.estimate("budget", &solution.estimate_with(&qois[0], &some).unwrap());
    let paper = solution.estimate_with(&qois[0], &EstimateOptions::paper());
    found.estimate("paper", &paper.unwrap());
}

fn goal<V: Resize>(setup: &Setup<V>, found: &mut Findings) {
    let (problem, tolerance) = (setup.problem(Variant::nonlinear(Solve::Blocks)), 1e-7);
    let solver = Solver::new(Ark324L2Sa).steps(2);
    let answer = solver.solve_to(&problem, &setup.final_predators(), tolerance);
    let (solution, estimate) = answer.unwrap();
    assert!(solution.stats().steps() > 2 && estimate.error().abs() <= tolerance);
    found.numbers("solve_to", &[estimate.value()], tolerance);
    found.numbers("solve_to", &[estimate.corrected()], 0.01 * tolerance);
    found.work.push(estimate.stats());
}

fn global_errors<V: Resize>(setup: &Setup<V>, found: &mut Findings) {
    for (solve, keep) in [
        (Solve::Blocks, Keep::All),
        (Solve::GmresWithJacobian, Keep::End),
        (Solve::GmresWithSolver, Keep::Times(vec![0.3 * END])),
    ] {
        let (problem, case) = (
            setup.problem(Variant::nonlinear(solve)),
            &format!("global error, {solve:?}"),
        );
        let solution = Solver::new(Ark324L2Sa).steps(3).keep(keep).solve(&problem);
        let error = solution.unwrap().global_error().unwrap();
        assert!(error.is_reliable(), "{case}: {error}");
        let at_end = error.at_end().values();
        let largest = at_end
            .iter()
            .fold(FIXED, |most, error| most.max(error.abs()));
        found.field(case, at_end, 0.01 * largest);
        found.field(case, error.errors().last().unwrap(), 0.01 * largest);
        found.work.push(error.stats());
    }
    let (problem, tolerance) = (setup.problem(Variant::nonlinear(Solve::Blocks)), 1e-6);
    let solver = Solver::new(Ark324L2Sa).keep(Keep::End);
    let (solution, error) = solver.solve_within(&problem, 0.0, tolerance).unwrap();
    found.solution("solve_within", &solution, 2.0 * tolerance);
    found.field("solve_within", error.corrected().values(), 0.05 * tolerance);
}

fn everything<V: Resize>(setup: &Setup<V>) -> Findings {
    let mut found = Findings::default();
    steps(setup, &mut found);
    component_tolerances(setup, &mut found);
    dense_output(setup, &mut found);
    events(setup, &mut found);
    lumped_mass(setup, &mut found);
    estimates(setup, &mut found);
    quantities(setup, &mut found);
    goal(setup, &mut found);
    global_errors(setup, &mut found);
    found
}

fn compare(world: &SimpleCommunicator, rows: &[usize]) {
    let serial = everything(&Setup::serial(world, rows));
    let setup = Setup::distributed(world, rows);
    let found = everything(&setup);
    let start = setup.strip.width() * rows[..world.rank() as usize].iter().sum::<usize>();
    assert_same_everywhere(world, "work", &found.work);
    assert_same_everywhere(world, "calls", &setup.saboteur.all_calls());
    for (found, serial) in found.values.iter().zip(&serial.values) {
        let expected = if found.is_field {
            &serial.values[start..][..setup.len()]
        } else {
            assert_same_everywhere(world, &found.case, &found.values);
            &serial.values
        };
        assert_close(&found.case, &found.values, expected, serial.tolerance);
    }
}

#[test]
fn one_rank() {
    on_ranks(1, |world| compare(world, &[5]));
}

#[test]
fn two_uneven_ranks() {
    on_ranks(2, |world| compare(world, &[1, 4]));
}

#[test]
fn three_uneven_ranks() {
    on_ranks(3, |world| compare(world, &[3, 1, 2]));
}

#[test]
fn an_empty_rank_between_two() {
    on_ranks(3, |world| compare(world, &[2, 0, 3]));
}

#[test]
fn an_empty_first_rank() {
    on_ranks(2, |world| compare(world, &[0, 5]));
}
