//! Mistakes in the input, and where they are.

use proc_macro2::{Punct, Spacing, Span, TokenStream, TokenTree};

use crate::limits::MAX_FAULTS;

/// A run of source tokens. Stable Rust cannot join spans, so both ends are kept.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    start: Span,
    end: Span,
}

impl Site {
    /// The site of `tokens`, or `None` when there are none.
    pub fn of(tokens: &[TokenTree]) -> Option<Self> {
        Some(Self::from(tokens.first()?).to(tokens.last()?))
    }

    pub fn whole_input() -> Self {
        Span::call_site().into()
    }

    pub fn to(self, last: impl Into<Self>) -> Self {
        let end = last.into().end;
        Self { end, ..self }
    }

    pub fn fault(self, message: impl Into<String>) -> Fault {
        Fault {
            site: self,
            message: message.into(),
        }
    }
}

impl From<Span> for Site {
    fn from(span: Span) -> Self {
        Self {
            start: span,
            end: span,
        }
    }
}

impl From<&TokenTree> for Site {
    fn from(token: &TokenTree) -> Self {
        token.span().into()
    }
}

#[derive(Debug)]
pub struct Fault {
    site: Site,
    pub message: String,
}

impl Fault {
    pub fn help(mut self, remedy: impl AsRef<str>) -> Self {
        self.message.push_str("\nhelp: ");
        self.message.push_str(remedy.as_ref());
        self
    }

    /// Adds the candidate nearest to a misspelt `name`, or else the `otherwise` remedy.
    pub fn suggest<'a>(
        self,
        name: &str,
        candidates: impl IntoIterator<Item = &'a str>,
        otherwise: &str,
    ) -> Self {
        // Edit distance is quadratic in the length.
        let fold = |word: &str| word.to_lowercase().chars().take(32).collect::<String>();
        let name = fold(name);
        let reach = (name.chars().count() / 3).max(1);
        let nearest = candidates
            .into_iter()
            .take(256)
            .map(|known| (strsim::osa_distance(&name, &fold(known)), known))
            .filter(|&(distance, _)| distance <= reach)
            .min();
        match nearest {
            Some((_, known)) => self.help(format!("did you mean `{known}`?")),
            None => self.help(otherwise),
        }
    }

    pub fn into_compile_error(self) -> TokenStream {
        let ends = [self.site.start, self.site.end].map(|span| {
            let mut marker = Punct::new('.', Spacing::Alone);
            marker.set_span(span);
            TokenTree::from(marker)
        });
        syn::Error::new_spanned(TokenStream::from_iter(ends), self.message).into_compile_error()
    }
}

impl From<syn::Error> for Fault {
    fn from(error: syn::Error) -> Self {
        Site::from(error.span()).fault(error.to_string())
    }
}

/// The faults found so far, which are reported together.
#[derive(Debug, Default)]
pub struct Faults(Vec<Fault>);

impl Faults {
    pub fn push(&mut self, fault: Fault) {
        if !self.is_full() {
            self.0.push(fault);
        }
    }

    /// Records the fault of `result`, if it has one.
    pub fn keep<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.push(fault)).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= MAX_FAULTS
    }

    pub fn into_vec(self) -> Vec<Fault> {
        self.0
    }
}
