//! Recomputes the tables of Chaudhry, Collins and Shadid, beside the figures that they print.

use imex_core::schemes::Ark548L2Sa;
use imex_core::{Error, Estimate, EstimateOptions, Keep, Qoi, Solver};
use imex_models::table::{self, Row};
use imex_models::{Model, Vector, alfven, paper, with_solver};

/// The quantity by a fifth-order scheme with far shorter steps, and no estimate.
fn reference(problem: &Model, weight: &Vector) -> Result<f64, Error> {
    let solution = Solver::new(Ark548L2Sa)
        .tolerances(1e-12, 1e-14)
        .keep(Keep::End)
        .solve(problem)?;
    Ok(solution.final_state().dot(weight))
}

fn estimate(
    row: &Row,
    problem: &Model,
    steps: usize,
    weight: &Vector,
    options: EstimateOptions,
) -> Result<Estimate<Vector>, Error> {
    let (qoi, options) = (Qoi::at_end(weight.clone()), options.degree(row.count("q")));
    with_solver!(row.text("scheme"), solver => solver.steps(steps).solve(problem)?.estimate_with(&qoi, &options))
}

fn print_line(first: &str, second: &str, cells: impl IntoIterator<Item = String>) {
    println!(
        "{first:<9}{second:<8}{}",
        cells
            .into_iter()
            .map(|cell| format!("{cell:>12}"))
            .collect::<String>()
    );
}

fn print_heading(title: &str, columns: &[&str]) {
    println!("\n{title}");
    print_line("", "", columns.iter().map(|&column| column.to_owned()));
}

fn print_comparison(printed: &Row, estimate: &Estimate<Vector>, exact: f64) {
    let (error, scientific) = (exact - estimate.value(), |value: f64| {
        format!("{value:.3e}")
    });
    let terms = [
        estimate.discretization(),
        estimate.explicit(),
        estimate.implicit(),
    ]
    .map(scientific);
    let totals = [
        scientific(estimate.error()),
        scientific(error),
        format!("{:.3}", estimate.error() / error),
    ];
    print_line(
        printed.text("scheme"),
        "ours",
        totals.into_iter().chain(terms),
    );
    let columns = [
        "printed_estimate",
        "",
        "printed_effectivity",
        "printed_e1",
        "printed_e2",
        "printed_e3",
    ];
    print_line(
        "",
        "paper",
        columns.map(|column| {
            if column.is_empty() {
                ""
            } else {
                printed.text(column)
            }
            .to_owned()
        }),
    );
}

const COLUMNS: [&str; 6] = ["estimate", "true error", "effectivity", "E1", "E2", "E3"];

fn periodic_problems() -> Result<(), Error> {
    for rows in table::paper().chunks(3) {
        let first = &rows[0];
        let name = match first.text("problem") {
            "linear" => "Linear advection-diffusion",
            "burgers" => "Burgers",
            _ => "Linear, with f and g exchanged",
        };
        let [gamma, end, steps] = ["gamma", "T", "steps"].map(|column| first.text(column));
        print_heading(
            &format!("{name}: gamma = {gamma}, T = {end}, {steps} steps"),
            &COLUMNS,
        );
        let (problem, weight) = paper::of_row(first);
        let exact = reference(&problem, &weight)?;
        for row in rows {
            print_comparison(
                row,
                &estimate(
                    row,
                    &problem,
                    row.count("steps"),
                    &weight,
                    EstimateOptions::paper(),
                )?,
                exact,
            );
        }
    }
    Ok(())
}

fn alfven_wave() -> Result<(), Error> {
    let weight = alfven::weight();
    let exact = reference(&alfven::problem("first_order_explicit"), &weight)?;
    let titles = ["both wave terms explicit", "the v equation implicit"];
    for ((rows, printed), title) in table::alfven()
        .chunks(3)
        .zip(table::alfven_printed().chunks(3))
        .zip(titles)
    {
        let (problem, options) = (
            alfven::problem(rows[0].text("split")),
            alfven::with_blocks(EstimateOptions::paper()),
        );
        let estimates: Vec<_> = rows
            .iter()
            .map(|row| estimate(row, &problem, alfven::STEPS, &weight, options.clone()))
            .collect::<Result<_, _>>()?;
        print_heading(&format!("Alfvén wave, {title}"), &COLUMNS);
        printed
            .iter()
            .zip(&estimates)
            .for_each(|(printed, estimate)| print_comparison(printed, estimate, exact));

        print_heading(
            "The same by equation",
            &["E1 v", "E1 B", "E2 v", "E2 B", "E3 v", "E3 B"],
        );
        for (printed, estimate) in printed.iter().zip(&estimates) {
            let blocks: Vec<_> = estimate
                .by_block()
                .map(|(_, block)| [block.discretization(), block.explicit(), block.implicit()])
                .collect();
            print_line(
                printed.text("scheme"),
                "ours",
                (0..6).map(|cell| format!("{:.3e}", blocks[cell % 2][cell / 2])),
            );
            print_line(
                "",
                "paper",
                ["e1_v", "e1_b", "e2_v", "e2_b", "e3_v", "e3_b"]
                    .map(|column| printed.text(column).to_owned()),
            );
        }
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    println!("Errors are exact less computed. Ars122 is the paper's Midpoint(1,2,2).");
    periodic_problems()?;
    alfven_wave()?;
    println!(
        "
Where the figures differ, and why
- The paper cuts its figures off; ours are rounded.
- Its text sets q = p - 1, but its Ssp3332 rows come out only with q = 2, as used here.
- Three cells look like misprints: -4.53E-03, -1.91E-05 and 1.27E+04. So does -3.02E03 in the
  Alfvén table, whose own sum needs -3.02E-03.
- It prints an effectivity of 1.14 for an error of 8e-9, where a tighter reference gives 1.000.
- It gives neither the length of the Alfvén domain nor its treatment of the boundary, so those
  figures differ. Its findings hold: the midpoint scheme blows up to 1e27 with the wave explicit,
  and is stable with the v equation implicit."
    );
    Ok(())
}
