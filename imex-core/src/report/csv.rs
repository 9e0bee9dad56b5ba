//! Tables of numbers, written with the shortest digits that read back exactly.

use std::borrow::Borrow;
use std::io::{self, BufWriter, Write};

use crate::estimate::Estimate;
use crate::problem::System;
use crate::reference::GlobalError;
use crate::solve::{Solution, Trajectory};
use crate::vector::{State, suffixes, width};

impl<V: State> Trajectory<V> {
    /// Writes a row for each kept state: `t`, then the components under `labels`, or under `y0`,
    /// `y1` and so on if `labels` is empty. A complex one has two columns, as `y0.re` and `y0.im`.
    /// Numbers read back exactly.
    ///
    /// A label that a spreadsheet would take for a formula is written after an apostrophe.
    ///
    /// # Errors
    ///
    /// Writing fails, or there are labels but not one for each component.
    pub fn write_csv(&self, writer: impl Write, labels: &[&str]) -> io::Result<()> {
        let names = names::<V>(labels, self.final_state().values().len())?;
        let rows = self
            .times()
            .iter()
            .zip(self.states())
            .map(|(time, state)| [time].into_iter().chain(state).copied());
        write_table(writer, ["t".to_owned()].into_iter().chain(names), rows)
    }
}

impl<P: System, H: Borrow<P>> Solution<'_, P, H> {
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

impl<V: State> GlobalError<V> {
    /// Writes a row for each kept time: `t`, and then for each component its corrected value, its
    /// error and that error's uncertainty, under `y0,y0 error,y0 uncertainty` and so on. Labels and
    /// numbers are as for [`Trajectory::write_csv`].
    ///
    /// # Errors
    ///
    /// Writing fails, or there are labels but not one for each component.
    pub fn write_csv(&self, writer: impl Write, labels: &[&str]) -> io::Result<()> {
        let names = names::<V>(labels, self.at_end().values().len())?.flat_map(|name| {
            ["", " error", " uncertainty"].map(|suffix| format!("{name}{suffix}"))
        });
        let rows = self
            .corrected_states()
            .zip(self.errors())
            .zip(self.uncertainties());
        let rows =
            self.times()
                .iter()
                .zip(rows)
                .map(|(&time, ((corrected, errors), uncertainties))| {
                    let cells =
                        (0..errors.len()).flat_map(|i| [corrected[i], errors[i], uncertainties[i]]);
                    [time].into_iter().chain(cells)
                });
        write_table(writer, ["t".to_owned()].into_iter().chain(names), rows)
    }
}

/// The names of `len` values, from the `labels` of the components if there are any.
fn names<V: State>(labels: &[&str], len: usize) -> io::Result<impl Iterator<Item = String>> {
    if !labels.is_empty() {
        crate::error::check_size("the list of labels", len / width::<V>(), labels.len())
            .map_err(|kind| io::Error::new(io::ErrorKind::InvalidInput, kind))?;
    }
    let name = |value: usize| {
        let (index, suffix) = (value / width::<V>(), suffixes::<V>()[value % width::<V>()]);
        (labels.get(index)).map_or_else(
            || format!("y{index}{suffix}"),
            |label| format!("{label}{suffix}"),
        )
    };
    Ok((0..len).map(name))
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
    writeln!(
        writer,
        "{}",
        Vec::from_iter(header.into_iter().map(|name| as_text(&name))).join(",")
    )?;
    for row in rows {
        for (column, value) in row.into_iter().enumerate() {
            write!(writer, "{}{value:?}", if column == 0 { "" } else { "," })?;
        }
        writeln!(writer)?;
    }
    writer.flush()
}
