//! A global error as text and as CSV.

use std::io::ErrorKind;

use imex_core::schemes::Ars111;
use imex_core::{GlobalError, Keep, Problem, Solver};

use crate::tables::read;

/// Three Euler steps on `y' = (0, 6 (1 - t))` each miss -3 of the second component.
fn three_steps(keep: Keep) -> GlobalError<[f64; 2]> {
    let problem =
        Problem::new([1.0, 0.0], (0.0, 3.0)).explicit(|t, _, out| out[1] = 6.0 * (1.0 - t));
    let solution = Solver::new(Ars111).steps(3).keep(keep).solve(&problem);
    solution.unwrap().global_error().unwrap()
}

#[test]
fn the_report_names_the_largest_errors_and_the_verdict() {
    let text = three_steps(Keep::All).to_string();
    let lines = Vec::from_iter(text.lines());
    assert!(
        lines[0].contains("-9.000e0 ±") && lines[0].ends_with("y[1] = -9.000000e0"),
        "{text}"
    );
    assert!(
        lines[1].ends_with("-9.000e0 in y[1] at t = 3.000000e0"),
        "{text}"
    );
    assert_eq!(lines[2..], ["reliable"]);
    assert_eq!(three_steps(Keep::End).to_string().lines().count(), 2);
}

#[test]
fn the_report_gives_the_reason_for_a_doubt() {
    let pole = Problem::new([1.0], (0.0, 1.5)).explicit(|_, y, out| out[0] = y[0] * y[0]);
    let solution = Solver::new(Ars111).steps(3).solve(&pole).unwrap();
    let text = solution.global_error().unwrap().to_string();
    assert!(
        text.contains("± inf") && text.contains("NOT reliable") && text.contains("limit on work"),
        "{text}"
    );
}

#[test]
fn the_table_has_three_columns_for_each_component() {
    let mut bytes = Vec::new();
    three_steps(Keep::All)
        .write_csv(&mut bytes, &["a,\"b\"", "=c"])
        .unwrap();
    let (header, rows) = read(&bytes);
    assert_eq!(
        header[..4],
        ["t", "a,\"b\"", "a,\"b\" error", "a,\"b\" uncertainty"]
    );
    assert!(
        header[4..]
            .iter()
            .all(|name| !name.starts_with('=') && name.contains("=c"))
    );
    assert_eq!((header.len(), rows.len()), (7, 4));
    for (row, t) in rows.iter().zip([0.0, 1.0, 2.0, 3.0]) {
        assert_eq!(row[..3], [t, 1.0, 0.0]);
        assert!(
            (row[4] - (6.0 * t - 3.0 * t * t)).abs() < 1e-12 && (row[5] + 3.0 * t).abs() < 1e-12
        );
        assert!((0.0..0.1).contains(&row[6]));
    }
}

#[test]
fn the_table_needs_a_label_for_each_component_or_none() {
    let (error, mut bytes) = (three_steps(Keep::Times(Vec::new())), Vec::new());
    let refusal = error.write_csv(&mut bytes, &["a"]).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::InvalidInput);
    error.write_csv(&mut bytes, &[]).unwrap();
    assert_eq!(
        bytes,
        b"t,y0,y0 error,y0 uncertainty,y1,y1 error,y1 uncertainty\n"
    );
}
