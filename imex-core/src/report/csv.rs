//! Tables of numbers, written with the shortest digits that read back exactly.

use std::io::{self, BufWriter, Write};

use crate::estimate::Estimate;
use crate::problem::System;
use crate::solve::{Solution, Trajectory};
use crate::vector::State;

impl<V: State> Trajectory<V> {
    /// Writes a row for each kept state: `t`, then the components under `labels`, or under `y0`,
    /// `y1` and so on if `labels` is empty. Numbers read back exactly.
    ///
    /// A label that a spreadsheet would take for a formula is written after an apostrophe.
    ///
    /// # Errors
    ///
    /// Writing fails, or there are labels but not one for each component.
    pub fn write_csv(&self, writer: impl Write, labels: &[&str]) -> io::Result<()> {
        let len = self.final_state().values().len();
        if !labels.is_empty() {
            crate::error::check_size("the list of labels", len, labels.len())
                .map_err(|kind| io::Error::new(io::ErrorKind::InvalidInput, kind))?;
        }
        let names = (0..len).map(|index| {
            labels
                .get(index)
                .map_or_else(|| format!("y{index}"), |label| as_text(label))
        });
        let rows = self
            .times()
            .iter()
            .zip(self.states())
            .map(|(time, state)| [time].into_iter().chain(state).copied());
        write_table(writer, ["t".to_owned()].into_iter().chain(names), rows)
    }
}

impl<P: System> Solution<'_, P> {
    /// See [`Trajectory::write_csv`].
    ///
    /// # Errors
    ///
    /// Writing fails, or there are labels but not one for each component.
    pub fn write_csv(&self, writer: impl Write, labels: &[&str]) -> io::Result<()> {
        self.trajectory().write_csv(writer, labels)
    }
}

impl<V: State> Estimate<V> {
    /// Writes a row for each step, under `start,end,discretization,explicit,implicit,total`.
    /// Numbers read back exactly.
    ///
    /// # Errors
    ///
    /// Writing fails.
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        let header = [
            "start",
            "end",
            "discretization",
            "explicit",
            "implicit",
            "total",
        ]
        .map(str::to_owned);
        let steps = self.mesh().windows(2).zip(self.by_step());
        let rows = steps.map(|(ends, step)| {
            [
                ends[0],
                ends[1],
                step.discretization(),
                step.explicit(),
                step.implicit(),
                step.total(),
            ]
        });
        write_table(writer, header, rows)
    }
}

fn as_text(label: &str) -> String {
    let formula =
        label.trim_start().starts_with(['=', '+', '-', '@']) || label.starts_with(['\t', '\r']);
    let text = if formula {
        format!("'{label}")
    } else {
        label.to_owned()
    };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

fn write_table(
    writer: impl Write,
    header: impl IntoIterator<Item = String>,
    rows: impl Iterator<Item: IntoIterator<Item = f64>>,
) -> io::Result<()> {
    let mut writer = BufWriter::new(writer);
    writeln!(writer, "{}", Vec::from_iter(header).join(","))?;
    for row in rows {
        for (column, value) in row.into_iter().enumerate() {
            write!(writer, "{}{value:?}", if column == 0 { "" } else { "," })?;
        }
        writeln!(writer)?;
    }
    writer.flush()
}
