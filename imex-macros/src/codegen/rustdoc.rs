//! The documentation appended to a scheme's own: its properties, and its tableaus drawn.

use crate::display::{decimal, number};
use crate::lower::Ir;
use crate::math::pair::{Butcher, Part};

const DIGITS: usize = 7;

pub fn lines(ir: &Ir) -> Vec<String> {
    let mut lines = vec![String::new()];
    lines.push(format!(
        "An IMEX Runge-Kutta pair of order {}.",
        ir.properties.order
    ));
    lines.extend(["", "| Property | Value |", "|---|---|"].map(String::from));
    lines.extend(properties(ir).map(|(name, value)| format!("| {name} | {value} |")));
    for part in Part::BOTH {
        let symbols = part.symbols().join(", ");
        lines.push(String::new());
        lines.push(format!(
            "The {part} tableau `({symbols})`, to {DIGITS} digits:"
        ));
        lines.extend(["", "```text"].map(String::from));
        lines.extend(drawing(part, &ir.tableaus[part]));
        lines.push("```".into());
    }
    // Rustdoc strips the indentation that all lines share, and `///` lines start with a space.
    lines.iter().map(|line| format!(" {line}")).collect()
}

fn properties(ir: &Ir) -> [(&'static str, String); 17] {
    let properties = &ir.properties;
    let (stability, bounds) = (properties.stability, properties.step_bounds);
    let answer = |holds| String::from(if holds { "yes" } else { "no" });
    let embedded_order = properties.embedded_order.map(|order| order.to_string());
    [
        ("Stages", ir.stages.len().to_string()),
        (
            "Order of the explicit part",
            properties.part_orders.explicit.to_string(),
        ),
        (
            "Order of the implicit part",
            properties.part_orders.implicit.to_string(),
        ),
        ("Embedded order", embedded_order.unwrap_or("none".into())),
        ("Order of the interpolant", ir.interpolant.order.to_string()),
        (
            "Stage order of the implicit part",
            properties.stage_order.to_string(),
        ),
        ("Stiffly accurate", answer(properties.stiffly_accurate)),
        (
            "Highest index of constraints",
            properties.max_dae_index.to_string(),
        ),
        ("R(∞)", number(stability.at_infinity, DIGITS)),
        ("A-stable", answer(stability.a_stable)),
        ("L-stable", answer(stability.l_stable())),
        (
            "Imaginary stability limit of the explicit part",
            number(bounds.imaginary, DIGITS),
        ),
        (
            "Real stability limit of the explicit part",
            number(bounds.real, DIGITS),
        ),
        (
            "SSP coefficient of the explicit part",
            number(bounds.ssp, DIGITS),
        ),
        ("First same as last", answer(properties.first_same_as_last)),
        ("Implements `Interpolation`", answer(!ir.has_repeated_nodes)),
        ("Checked to within", decimal(ir.tolerance, 3)),
    ]
}

fn drawing(part: Part, tableau: &Butcher<f64>) -> Vec<String> {
    let write = |row: &[f64]| Vec::from_iter(row.iter().map(|&value| number(value, DIGITS)));
    let widest = |cells: &[String]| cells.iter().map(String::len).max().unwrap_or(0);
    let nodes = write(&tableau.nodes);
    let stages = (tableau.matrix.iter().enumerate()).map(|(i, row)| &row[..part.row_length(i)]);
    let weights = [&tableau.weights].into_iter().chain(&tableau.embedded);
    let rows: Vec<_> = stages
        .chain(weights.map(Vec::as_slice))
        .map(write)
        .collect();
    let (margin, width) = (widest(&nodes), widest(&rows.concat()) + 2);

    let mut lines = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        if index == nodes.len() {
            lines.push(format!(
                "{}+{}",
                "-".repeat(margin + 1),
                "-".repeat(width * nodes.len())
            ));
        }
        let node = nodes.get(index).map_or("", String::as_str);
        let cells = row
            .iter()
            .fold(String::new(), |line, cell| format!("{line}{cell:>width$}"));
        lines.push(format!("{node:>margin$} |{cells}"));
    }
    lines
}
