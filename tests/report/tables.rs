//! CSV.

use std::io::{self, ErrorKind, Write};

use imex_core::schemes::Ars111;
use imex_core::{Problem, Qoi, Solver};

use crate::{missed_by_euler, parabola};

pub fn read(bytes: &[u8]) -> (Vec<String>, Vec<Vec<f64>>) {
    let mut reader = csv::Reader::from_reader(bytes);
    let header = reader.headers().unwrap().iter().map(String::from).collect();
    let numbers = |row: csv::StringRecord| row.iter().map(|cell| cell.parse().unwrap()).collect();
    let rows = reader.records().map(Result::unwrap).map(numbers).collect();
    (header, rows)
}

fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}

/// Writes a run that has not left `state`.
fn write_state(state: &[f64], labels: &[&str], writer: impl Write) -> io::Result<()> {
    let problem = Problem::new(state.to_vec(), (0.1 + 0.2, 1.0));
    let run = Solver::new(Ars111).steps(1).start(&problem).unwrap();
    run.into_solution().write_csv(writer, labels)
}

fn header_for(labels: &[&str]) -> Vec<String> {
    let mut bytes = Vec::new();
    write_state(&vec![1.0; labels.len()], labels, &mut bytes).unwrap();
    read(&bytes).0.split_off(1)
}

#[test]
fn states_read_back_bit_for_bit() {
    let least = f64::MIN_POSITIVE;
    let mut values = vec![0.0, -0.0, 5e-324, -5e-324, least, least.next_down()];
    values.extend([f64::MAX, f64::MIN, 1e23, 1.0 / 3.0, 1f64.next_up()]);
    let mut random = fastrand::Rng::with_seed(1);
    let patterns = (0..2000).map(|_| f64::from_bits(random.u64(..)));
    values.extend(patterns.filter(|value| value.is_finite()));

    for value in values {
        let (state, mut bytes) = ([value, 0.1], Vec::new());
        write_state(&state, &[], &mut bytes).unwrap();
        let (header, rows) = read(&bytes);
        assert_eq!(header, ["t", "y0", "y1"]);
        assert_eq!(bits(&rows[0]), bits(&[0.1 + 0.2, value, 0.1]));
    }
}

#[test]
fn a_solution_has_a_row_for_each_node() {
    let (problem, mut bytes) = (parabola((0.0, 3.0)), Vec::new());
    let solution = Solver::new(Ars111).steps(3).solve(&problem).unwrap();
    solution.write_csv(&mut bytes, &["area"]).unwrap();
    assert_eq!(bytes, b"t,area\n0.0,0.0\n1.0,0.0\n2.0,1.0\n3.0,5.0\n");
}

#[test]
fn contributions_read_back_bit_for_bit() {
    let (problem, mut bytes) = (parabola((1.0, 0.0)), Vec::new());
    let solution = Solver::new(Ars111).steps(7).solve(&problem).unwrap();
    let estimate = solution.estimate(&Qoi::at_end([1.0])).unwrap();
    estimate.write_csv(&mut bytes).unwrap();
    let (header, rows) = read(&bytes);
    let names = "start,end,discretization,explicit,implicit,total";
    assert_eq!((header.join(",").as_str(), rows.len()), (names, 7));
    for (index, (row, step)) in rows.iter().zip(estimate.by_step()).enumerate() {
        let terms = [step.discretization(), step.explicit(), step.implicit()];
        assert_eq!(bits(&row[..2]), bits(&solution.times()[index..][..2]));
        assert_eq!(bits(&row[2..5]), bits(&terms));
        assert!((row[5] - missed_by_euler(row[0], row[1])).abs() < 1e-12);
    }
}

#[test]
fn labels_read_back_as_given() {
    let labels = [
        "a,b", "a;b", "\"q\"", "a\nb", "a\r\nb", "a\tb", "", " ", "<script>", "é温", "a\0b", "a-b",
    ];
    assert_eq!(header_for(&labels), labels);
}

#[test]
fn formulas_become_text() {
    let labels = ["=1+1", "+1", "-v", "@SUM(1,2)", " =1", "\t1", "\r1"];
    assert_eq!(header_for(&labels), labels.map(|label| format!("'{label}")));
}

#[test]
fn a_wrong_number_of_labels_writes_nothing() {
    for labels in [&["a"][..], &["a", "b", "c"]] {
        let mut bytes = Vec::new();
        let error = write_state(&[1.0, 2.0], labels, &mut bytes).unwrap_err();
        assert_eq!((error.kind(), bytes.len()), (ErrorKind::InvalidInput, 0));
    }
}

#[test]
fn a_writer_that_fills_up_is_reported() {
    let problem = parabola((0.0, 1.0));
    // The short table fails when it is flushed, and the long one on its way.
    for steps in [2, 2000] {
        let solution = Solver::new(Ars111).steps(steps).solve(&problem).unwrap();
        let estimate = solution.estimate(&Qoi::at_end([1.0])).unwrap();
        let results = [
            solution.write_csv(&mut [0; 10][..], &[]),
            estimate.write_csv(&mut [0; 10][..]),
        ];
        let kinds = results.map(|result| result.unwrap_err().kind());
        assert_eq!(kinds, [ErrorKind::WriteZero; 2]);
    }
}

#[test]
fn a_failed_flush_is_reported() {
    struct Unflushable;
    impl Write for Unflushable {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            Ok(bytes.len())
        }
        fn flush(&mut self) -> io::Result<()> {
            Err(ErrorKind::StorageFull.into())
        }
    }
    let error = write_state(&[1.0], &[], Unflushable).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::StorageFull);
}
