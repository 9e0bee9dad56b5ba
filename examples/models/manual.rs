//! The README and the manual, whose code blocks run as doctests.

macro_rules! pages {
    ($($name:ident $path:literal)*) => {
        $(
            #[doc = include_str!(concat!("../../", $path))]
            mod $name {}
        )*
    };
}

pages! {
    readme "README.md"
    accuracy "docs/accuracy.md"
    architecture "docs/architecture.md"
    choosing_a_scheme "docs/choosing-a-scheme.md"
    coming_from_arkode "docs/coming-from-arkode.md"
    constraints "docs/constraints.md"
    declaring_schemes "docs/declaring-schemes.md"
    embedding "docs/embedding.md"
    estimates "docs/estimates.md"
    global_error "docs/global-error.md"
    jumps "docs/jumps.md"
    method "docs/method.md"
    mpi "docs/mpi.md"
    performance "docs/performance.md"
    pictures "docs/pictures.md"
    problems "docs/problems.md"
    reproducing_the_paper "docs/reproducing-the-paper.md"
    solving "docs/solving.md"
    spectral_and_finite_volume "docs/spectral-and-finite-volume.md"
    storing "docs/storing.md"
}
