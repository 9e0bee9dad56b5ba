//! The time that an unoptimised `tableau!` takes over the eight-stage pair of order five.

use std::process::Command;

use crate::Result;
use crate::harness::report::{Standings, duration, verdict};

pub fn run() -> Result<Vec<Standings>> {
    // Only the macro's own crate can call it outside the compiler, so the clock is there.
    let output = Command::new("cargo")
        .args(
            "test --quiet --package imex-macros --lib expansion_time -- --ignored --nocapture"
                .split(' '),
        )
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))
        .env("CARGO_PROFILE_TEST_OPT_LEVEL", "0")
        .output()?;
    let printed = String::from_utf8(output.stdout)?;
    let line = printed
        .lines()
        .find_map(|line| line.split_once("Ark548L2Sa: ")?.1.strip_suffix(" s"));
    let seconds: f64 = line
        .ok_or_else(|| String::from_utf8_lossy(&output.stderr).into_owned())?
        .parse()?;
    let [must_reach, goal] =
        [0.5, 0.05].map(|limit| verdict(format!("{limit} s"), seconds < limit));
    println!(
        "| compile | ours, `tableau!` unoptimised | {} | | | {must_reach} | {goal} |",
        duration(seconds)
    );
    Ok(Vec::new())
}
