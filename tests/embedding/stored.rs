//! The stored formats. `tests/data/stored` has a sample of each version, which must open for ever, so none is ever
//! replaced, and no test writes one. Those of version 1 are the records of `solved`, `estimated` and `interrupted`.

use std::fs;
use std::path::PathBuf;

use imex_core::nalgebra::{Complex, DMatrix, DVector, Matrix2};
use imex_core::schemes::{Ark436L2Sa, Ars222};
use imex_core::{
    AnyScheme, BoxedProblem, Checkpoint, DenseOutput, Direction, Doubt, Estimate, EstimateOptions,
    Event, GlobalError, OwnedSolution, Problem, Qoi, Solver, Stats, Trajectory,
};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

type Pair = [f64; 2];

/// The first unknown is `exp(-t)`, and is doubled at one. The second is the time, and has a root at a half.
fn dosed() -> BoxedProblem<'static, Pair> {
    Problem::new([1.0, 0.0], (0.0, 2.0))
        .explicit(|_, _, out| out[1] = 1.0)
        .implicit(|_, y, out| out[0] = -y[0])
        .with_event(Event::new(|_, y: &Pair| y[1] - 0.5))
        .with_jump(1.0, |y| y[0] *= 2.0)
        .boxed()
}

fn exact_end() -> f64 {
    2.0 * (-2.0_f64).exp()
}

fn solved() -> OwnedSolution<BoxedProblem<'static, Pair>> {
    Solver::new(Ark436L2Sa)
        .steps(6)
        .solve(&dosed())
        .unwrap()
        .into_owned()
}

fn estimated() -> Estimate<Pair> {
    let options = EstimateOptions::new().block("drug", [0]).keep_adjoint(true);
    solved()
        .estimate_with(&Qoi::at_end([1.0, 0.0]), &options)
        .unwrap()
}

fn adaptive() -> Solver<Ark436L2Sa> {
    Solver::new(Ark436L2Sa)
        .tolerances(1e-6, 1e-6)
        .dense_output(DenseOutput::Interpolant)
}

fn interrupted() -> Checkpoint {
    let problem = dosed();
    let mut run = adaptive().start(&problem).unwrap();
    run.step_by(0.1).unwrap();
    run.advance_to(1.2).unwrap();
    run.checkpoint().unwrap()
}

/// The sample as text and as bytes. Each must hold the same, and lose nothing when it is stored again.
fn samples<T: Serialize + DeserializeOwned>(name: &str) -> [T; 2] {
    let path = |ending| {
        PathBuf::from(format!(
            "{}/tests/data/stored/{name}.{ending}",
            env!("CARGO_MANIFEST_DIR")
        ))
    };
    let [text, bytes] = ["json", "postcard"].map(|ending| fs::read(path(ending)).unwrap());
    let both: [T; 2] = [
        serde_json::from_slice(&text).unwrap(),
        postcard::from_bytes(&bytes).unwrap(),
    ];
    assert_eq!(postcard::to_allocvec(&both[0]).unwrap(), bytes);
    assert_eq!(serde_json::to_vec(&both[1]).unwrap(), text);
    both
}

fn reread<T: DeserializeOwned>(value: &impl Serialize) -> Result<T, String> {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).map_err(|error| error.to_string())
}

#[test]
fn the_first_trajectory_and_statistics_open() {
    for run in samples::<Trajectory<Pair>>("trajectory-1") {
        assert_eq!(
            (run.times().len(), run.final_time(), run.stats().steps()),
            (8, 2.0, 6)
        );
        assert!((run.final_state()[0] - exact_end()).abs() < 1e-4);
        assert!(
            run.times()
                .iter()
                .zip(run.states())
                .all(|(t, y)| (t - y[1]).abs() < 1e-14)
        );
        let (root, jump) = (&run.crossings()[0], &run.discontinuities()[0]);
        assert!((root.time() - 0.5).abs() < 1e-12 && root.direction() == Direction::Rising);
        assert_eq!(
            (
                jump.time(),
                jump.after()[0] / jump.before()[0],
                jump.jumps()
            ),
            (1.0, 2.0, &[0][..])
        );
    }
    for stats in samples::<Stats>("stats-1") {
        assert_eq!((stats.steps(), stats.rejected_steps()), (6, 0));
    }
}

#[test]
fn the_first_global_error_and_estimate_open() {
    for error in samples::<GlobalError<Pair>>("global-error-1") {
        assert!((error.corrected()[0] - exact_end()).abs() < 1e-8 && error.is_reliable());
        assert!(
            (error.corrected_states().nth(1).unwrap()[0] - (-1.0_f64 / 3.0).exp()).abs() < 1e-8
        );
    }
    for estimate in samples::<Estimate<Pair>>("estimate-1") {
        assert!((estimate.corrected() - exact_end()).abs() < 1e-10 && estimate.is_reliable());
        assert!((estimate.gradient()[0] - exact_end()).abs() < 1e-5);
        assert!((estimate.adjoint(5).unwrap()[0] - (-1.0_f64 / 3.0).exp()).abs() < 1e-5);
        assert!((estimate.block("drug").unwrap().total() / estimate.error() - 1.0).abs() < 1e-6);
    }
}

#[test]
fn the_first_checkpoint_resumes() {
    for checkpoint in samples::<Checkpoint>("checkpoint-1") {
        let problem = dosed();
        let mut run = adaptive().resume(&problem, &checkpoint).unwrap();
        assert!((run.advance_to(2.0).unwrap()[0] - exact_end()).abs() < 1e-5);
        let solution = run.into_solution();
        assert_eq!(
            (solution.crossings().len(), solution.discontinuities().len()),
            (1, 1)
        );
        assert!((solution.at(0.7).unwrap()[0] - (-0.7_f64).exp()).abs() < 1e-4);
        assert!((solution.global_error().unwrap().corrected()[0] - exact_end()).abs() < 1e-7);
    }
}

/// Calls `visit` with the whole, once for each of its leaves, with that one changed.
fn with_each_leaf_changed(whole: &Value, pointer: String, visit: &mut impl FnMut(Value)) {
    let changed = match whole.pointer(&pointer).unwrap() {
        Value::Object(fields) => {
            return fields
                .keys()
                .for_each(|key| with_each_leaf_changed(whole, format!("{pointer}/{key}"), visit));
        }
        Value::Array(items) => {
            return (0..items.len())
                .for_each(|at| with_each_leaf_changed(whole, format!("{pointer}/{at}"), visit));
        }
        Value::String(text) => json!(
            text.parse()
                .map_or("other".into(), |number: f64| number.next_up().to_string())
        ),
        Value::Number(number) => json!(number.as_u64().unwrap() ^ 1),
        Value::Bool(flag) => json!(!flag),
        Value::Null => json!("Rounding"),
    };
    let mut damaged = whole.clone();
    *damaged.pointer_mut(&pointer).unwrap() = changed;
    visit(damaged);
}

fn assert_guarded<T: Serialize + DeserializeOwned>(value: T) {
    let refusal = |stored: Value| {
        serde_json::from_value::<T>(stored)
            .err()
            .unwrap()
            .to_string()
    };
    let whole = serde_json::to_value(&value).unwrap();
    with_each_leaf_changed(&whole, "/record".into(), &mut |damaged| {
        assert!(refusal(damaged).contains("is damaged"))
    });

    let mut newer = whole.clone();
    (newer["format_version"], newer["record"]) = (json!(2), json!("of another shape"));
    assert!(refusal(newer).contains("has version 2, but this library reads up to version 1"));

    let text = serde_json::to_vec(&value).unwrap();
    assert!((0..text.len()).all(|len| serde_json::from_slice::<T>(&text[..len]).is_err()));

    let bytes = postcard::to_allocvec(&value).unwrap();
    for at in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[at] ^= 1 << (at % 7);
        assert!(
            postcard::from_bytes::<T>(&flipped).is_err()
                && postcard::from_bytes::<T>(&bytes[..at]).is_err(),
            "{at}"
        );
    }
}

#[test]
fn any_damage_and_a_newer_version_are_refused() {
    assert_guarded(solved().into_trajectory());
    assert_guarded(solved().stats());
    assert_guarded(solved().global_error().unwrap());
    assert_guarded(estimated());
    assert_guarded(interrupted());
    let refusal = reread::<Checkpoint>(&solved().stats()).unwrap_err();
    assert!(refusal.contains("expected a stored `imex-core/checkpoint`, found `imex-core/stats`"));
}

#[test]
fn states_are_read_as_any_type_of_their_shape_and_no_other() {
    let run = solved().into_trajectory();
    assert_eq!(
        reread::<Trajectory<Vec<f64>>>(&run).unwrap().final_state(),
        run.final_state()
    );
    assert_eq!(
        reread::<Trajectory<DVector<f64>>>(&run)
            .unwrap()
            .final_state()
            .as_slice(),
        run.final_state()
    );
    for refusal in [
        reread::<Trajectory<[f64; 3]>>(&run).unwrap_err(),
        reread::<Trajectory<Vec<Complex<f64>>>>(&run).unwrap_err(),
    ] {
        assert!(
            refusal.contains("are real, of shape [2], and cannot be read as"),
            "{refusal}"
        );
    }

    let still = Problem::new(Matrix2::new(1.0, 2.0, 3.0, 4.0), (0.0, 1.0));
    let run = Solver::new(Ars222)
        .steps(1)
        .solve(&still)
        .unwrap()
        .into_trajectory();
    assert_eq!(
        reread::<Trajectory<DMatrix<f64>>>(&run)
            .unwrap()
            .final_state()[(0, 1)],
        2.0
    );
    #[cfg(feature = "ndarray")]
    assert!(
        reread::<Trajectory<imex_core::ndarray::Array2<f64>>>(&run)
            .unwrap_err()
            .contains("by columns")
    );
}

#[test]
fn an_infinite_uncertainty_comes_back() {
    let blow_up = Problem::new([1.0], (0.0, 1.5)).explicit(|_, y, out| out[0] = y[0] * y[0]);
    let solution = Solver::new(Ars222).steps(3).solve(&blow_up).unwrap();
    let error: GlobalError<[f64; 1]> = reread(&solution.global_error().unwrap()).unwrap();
    assert_eq!(
        (error.uncertainty()[0], error.doubt()),
        (f64::INFINITY, Some(Doubt::WorkLimit))
    );
}

/// CRC-32 as IEEE 802.3 defines it, a bit at a time.
fn crc32(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| (crc >> 1) ^ (0xedb8_8320 * (crc & 1));
    !(bytes.iter()).fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift))
}

/// A trajectory of one step from zero to one, as another program would write it, with a right checksum.
fn written(shape: &[usize], states: &[f64], interpolant: &[f64], end: &[f64]) -> Vec<u8> {
    let (layout, none, counters) = ((shape, false, false), &[0.0; 0][..], [0_usize; 12]);
    let kept = (&[0.0, 1.0][..], states, &[0.0, 1.0, 1.0][..], interpolant);
    let record = (layout, kept, 1.0, end, none, none, counters, 0_usize, none);
    let checksum = crc32(&postcard::to_allocvec(&record).unwrap());
    postcard::to_allocvec(&("imex-core/trajectory", 1_u32, record, checksum)).unwrap()
}

#[test]
fn every_kind_of_number_comes_back_from_text_to_the_bit() {
    let numbers = [
        -0.0,
        5e-324,
        f64::MAX,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
        0.1 + 0.2,
        f64::MIN_POSITIVE.next_down(),
    ];
    let bytes = written(&[8], &[numbers; 2].concat(), &numbers, &numbers);
    let run: Trajectory<Vec<f64>> = postcard::from_bytes(&bytes).unwrap();
    let run: Trajectory<[f64; 8]> = reread(&run).unwrap();
    assert_eq!(
        run.final_state().map(f64::to_bits),
        numbers.map(f64::to_bits)
    );
    assert_eq!(postcard::to_allocvec(&run).unwrap(), bytes);
}

#[test]
fn sizes_that_do_not_fit_are_refused_whatever_the_checksum() {
    let opens = |bytes: Vec<u8>| postcard::from_bytes::<Trajectory<Vec<f64>>>(&bytes).is_ok();
    let zeros = [0.0; 20];
    assert!(opens(written(&[2], &zeros[..4], &zeros[..6], &zeros[..2])));
    for (shape, states, interpolant) in [
        (3, 4, 6),
        (usize::MAX, 4, 6),
        (2, 3, 6),
        (2, 4, 5),
        (2, 4, 20),
    ] {
        let bytes = written(
            &[shape],
            &zeros[..states],
            &zeros[..interpolant],
            &zeros[..2],
        );
        assert!(!opens(bytes), "{shape}, {states}, {interpolant}");
    }
    #[cfg(feature = "ndarray")]
    {
        let bytes = written(&[0, usize::MAX], &[], &[], &[]);
        assert!(
            postcard::from_bytes::<Trajectory<imex_core::ndarray::Array2<f64>>>(&bytes).is_err()
        );
    }
}

#[test]
fn each_doubt_keeps_its_stored_name_and_number() {
    let names = [
        "UnresolvedAdjoint",
        "Nonlinearity",
        "Rounding",
        "ExplicitDerivative",
        "ImplicitDerivative",
        "UnresolvedReference",
        "WorkLimit",
        "UnresolvedGradient",
        "Grazing",
        "DifferentEvents",
    ];
    for (number, name) in (0..).zip(names) {
        let doubt: Doubt = reread(&name).unwrap();
        assert_eq!(postcard::to_allocvec(&doubt).unwrap(), [number]);
    }
}

#[test]
fn a_scheme_is_stored_as_its_name() {
    assert_eq!(json!(AnyScheme::from(Ars222)), "Ars222");
    assert_eq!(reread(&"ars(2,2,2)"), Ok(AnyScheme::from(Ars222)));
    assert!(
        reread::<AnyScheme>(&"rk4")
            .unwrap_err()
            .contains("no scheme `rk4`")
    );
}
