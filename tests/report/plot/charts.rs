//! The general line chart, with awkward labels and awkward data.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::Path;

use imex_core::plot::{Axis, Figure, Series, lines};

use super::reader::{Picture, Point, assert_near};

fn linear(series: impl IntoIterator<Item = Series>) -> Figure {
    lines(Axis::linear("x"), Axis::linear("y"), series)
}

fn line(points: impl IntoIterator<Item = Point>) -> Picture {
    Picture::of(&linear([Series::new("line", points)]))
}

fn log_line(points: impl IntoIterator<Item = Point>) -> Picture {
    let series = [Series::new("line", points)];
    Picture::of(&lines(Axis::log("x"), Axis::log("y"), series))
}

#[test]
fn labels_stay_text() {
    let kept = [
        "<script>alert(1)</script>",
        "</text></svg><!--",
        "a & b &amp; ]]>",
        "\" onload=\"x' y='",
        "Alfvén ζ 温度 🌊",
    ];
    let replaced = [("a\0\u{1b}\u{85}\u{ffff}b", "a����b"), ("a\n\tb", "a  b")];
    for (label, shown) in kept.map(|label| (label, label)).into_iter().chain(replaced) {
        let series = [Series::new(label, [(0.0, 1.0), (1.0, 2.0)])];
        let figure = lines(Axis::linear(label), Axis::log(label), series).title(label);
        let texts = Picture::of(&figure).texts;
        assert_eq!(texts.iter().filter(|text| *text == shown).count(), 4);
    }
}

#[test]
fn points_lie_where_the_ticks_say_at_any_size() {
    for size in [1e-310, 1e-12, 2e-3, 1.0, 4e4, 1e27, 1.7e308] {
        let points = [(size, -size), (0.3 * size, 0.1 * size), (-size, size)];
        let tolerance = (2e-3 * size, 2e-3 * size);
        assert_near(&line(points).panels[0].curve(0), &points, tolerance);
    }
}

#[test]
fn a_narrow_range_gets_enough_digits() {
    let points = [(1e9, 1.0), (1e9 + 1.0, 1.0 + 1e-10)];
    assert_near(&line(points).panels[0].curve(0), &points, (2e-3, 2e-13));
}

#[test]
fn ticks_are_round_and_short() {
    let panel = &line([(0.0, -1e27), (3e-12, 2e27)]).panels[0];
    assert!(panel.x.labels.contains(&"2×10⁻¹²".to_owned()));
    assert_eq!(panel.y.labels[..3], ["−1.0×10²⁷", "−0.5×10²⁷", "0"]);
    let panel = &line([(0.0, 0.0), (1.0, 0.99e-12)]).panels[0];
    assert_eq!(panel.y.labels.last().unwrap(), "1.0×10⁻¹²");
}

#[test]
fn log_axes_hold_any_positive_range() {
    for [low, high] in [[1.1, 1.2], [3.0, 700.0], [1e-12, 1e27], [5e-324, f64::MAX]] {
        let panel = &log_line([(low, high), (high, low)]).panels[0];
        let found = panel.values_after(&panel.series[0].lines[0], [f64::log10; 2]);
        let [low, high] = [low, high].map(f64::log10);
        let tolerance = 3e-3 * (high - low).max(1.0);
        assert_near(&found, &[(low, high), (high, low)], (tolerance, tolerance));
    }
}

#[test]
fn constant_data_is_a_level_line() {
    for level in [0.0f64, -7.0, 1e-300, 1e300] {
        let points = [(0.0, level), (1.0, level * (1.0 + f64::EPSILON))];
        let tolerance = (1e-3, 1e-2 * level.abs());
        assert_near(&line(points).panels[0].curve(0), &points, tolerance);
    }
}

#[test]
fn a_single_point_gets_a_marker() {
    for size in [0.0, 5e-324, 3.0, f64::MAX] {
        let drawn = &line([(size, -size)]).panels[0].series[0];
        assert_eq!((drawn.lines.len(), drawn.shapes.len()), (0, 1));
    }
}

#[test]
fn nothing_to_draw_leaves_an_empty_frame() {
    let pictures = [
        Picture::of(&linear([])),
        line([]),
        line([(f64::NAN, 1.0), (1.0, f64::INFINITY)]),
        log_line([(0.0, 1.0), (1.0, -1.0)]),
    ];
    for picture in pictures {
        let panel = &picture.panels[0];
        assert!(panel.x.labels.len() >= 2 && panel.y.labels.len() >= 2);
        let mut drawn = panel.series.iter();
        assert!(drawn.all(|series| series.lines.is_empty() && series.shapes.is_empty()));
    }
}

#[test]
fn values_without_a_place_leave_gaps() {
    let around = |y| [(1.0, 1.0), (2.0, 2.0), (3.0, y), (4.0, 2.0), (5.0, 1.0)];
    let linear = [f64::NAN, f64::NEG_INFINITY].map(|y| line(around(y)));
    let log = [0.0, -1.0].map(|y| log_line(around(y)));
    for picture in linear.iter().chain(&log) {
        let pieces = &picture.panels[0].series[0].lines;
        assert_eq!(Vec::from_iter(pieces.iter().map(Vec::len)), [2, 2]);
    }
}

#[test]
fn a_million_points_keep_their_spikes() {
    let spike = |index| match index {
        123_457 => 5.0,
        876_541 => -3.0,
        _ => f64::from(index).sin(),
    };
    let forward: fn(i32) -> f64 = f64::from;
    let to_and_fro: fn(i32) -> f64 = |index| f64::from(index % 1000 * 1000);
    for x in [forward, to_and_fro] {
        let picture = line((0..1_000_000).map(|index| (x(index), spike(index))));
        assert!(picture.bytes < 50_000);
        let mut spikes = picture.panels[0].curve(0);
        spikes.retain(|point| point.1.abs() > 1.1);
        let expected = [(x(123_457), 5.0), (x(876_541), -3.0)];
        assert_near(&spikes, &expected, (1e3, 0.01));
    }
}

#[test]
fn a_million_gaps_make_a_small_file() {
    let y = |index| [f64::from(index).sin(), f64::NAN][index as usize % 2];
    let picture = line((0..2_000_000).map(|index| (f64::from(index), y(index))));
    assert!(picture.bytes < 600_000);
    assert!(picture.panels[0].series[0].lines.is_empty());
}

#[test]
fn long_series_get_fewer_markers() {
    for (points, markers) in [(50, 50), (10_000, 20)] {
        let series = Series::new("", (0..points).map(|x| (f64::from(x), 0.0)));
        let picture = Picture::of(&linear([series.with_markers()]));
        assert_eq!(picture.panels[0].series[0].shapes.len(), markers);
    }
}

#[test]
fn series_differ_without_colour() {
    let series = |number| Series::new(format!("s{number}"), [(0.0, 0.0), (1.0, 1.0)]);
    let picture = Picture::of(&linear((0..24).map(series).map(Series::with_markers)));
    let looks = picture.panels[0].series.iter();
    let looks = looks.map(|drawn| format!("{:?} {:?}", drawn.dashes, drawn.shapes));
    assert_eq!(looks.collect::<HashSet<_>>().len(), 24);
}

#[test]
fn saving_writes_the_document_or_says_why_not() {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("saved.svg");
    let figure = linear([]).title("saved");
    std::fs::write(&path, "x".repeat(100_000)).unwrap();
    figure.save(&path).unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), figure.to_string());
    let error = figure.save(path.with_file_name("absent").join("a.svg"));
    assert_eq!(error.unwrap_err().kind(), ErrorKind::NotFound);
}
