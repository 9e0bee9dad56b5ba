//! Runs the named benchmarks, or all of them, and prints a Markdown table.

mod by_hand;
mod diffsol;
mod harness;
mod ours;
mod sparsity;
mod suite;
#[allow(unsafe_code)]
mod sundials;
mod workloads;

use std::process::ExitCode;

use suite::BENCHMARKS;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let requested: Vec<String> = std::env::args().skip(1).collect();
    match run(&requested) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(requested: &[String]) -> Result<()> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;
    if let [flag, points, steps] = requested
        && flag == suite::memory::CHILD_FLAG
    {
        return suite::memory::measure(points.parse()?, steps.parse()?);
    }
    let names = BENCHMARKS.map(|(name, _)| name);
    if let Some(unknown) = requested
        .iter()
        .find(|name| !names.contains(&name.as_str()))
    {
        return Err(format!("no workload `{unknown}`: choose from {}", names.join(", ")).into());
    }
    if cfg!(debug_assertions) {
        return Err("a debug build times nothing of use: add `--release`".into());
    }

    println!(
        "SUNDIALS {}. Errors are in the maximum norm.\n",
        sundials::version()
    );
    println!("{}", harness::report::HEADER);
    for (name, benchmark) in BENCHMARKS {
        if requested.is_empty() || requested.iter().any(|request| request == name) {
            for standings in benchmark().map_err(|error| format!("{name}: {error}"))? {
                standings.print();
            }
        }
    }
    Ok(())
}
