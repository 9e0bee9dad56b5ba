//! The README and the manual. `examples/models/manual.rs` has their code blocks run as doctests.

use std::fs;
use std::path::Path;

#[test]
fn every_page_is_listed_in_the_readme_and_compiled() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let read = |path: &str| fs::read_to_string(root.join(path)).unwrap();
    let (readme, doctests) = (read("README.md"), read("examples/models/manual.rs"));
    let names = fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let pages: Vec<_> = names.filter(|name| name.ends_with(".md")).collect();
    assert!(!pages.is_empty());
    for page in pages {
        assert!(
            readme.contains(&format!("(docs/{page})")),
            "the README does not list {page}"
        );
        assert!(
            doctests.contains(&format!("docs/{page}\"")),
            "{page} is not compiled"
        );
    }
}
