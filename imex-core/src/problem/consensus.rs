//! One error for all parts of a distributed state, agreed through sums alone.

use super::context::Role;
use crate::error::{CallbackError, Error, ErrorKind};
use crate::vector::State;

pub(super) const JACOBIAN_NOT_FINITE: ErrorKind = ErrorKind::NotFinite { what: "a Jacobian" };

/// The causes that one part can meet alone and that need no words to be passed on.
static WORDLESS: [ErrorKind; 6] = [
    ErrorKind::SingularMatrix,
    ErrorKind::SingularMassMatrix,
    ErrorKind::Cancelled,
    JACOBIAN_NOT_FINITE,
    Role::Explicit.not_finite(),
    Role::Implicit.not_finite(),
];
const FATAL_CALLBACK: usize = WORDLESS.len();
const RECOVERABLE_CALLBACK: usize = FATAL_CALLBACK + 1;
const OTHER: usize = RECOVERABLE_CALLBACK + 1;

/// The error of the lowest part that has one, preferring errors that end the run.
#[cold]
pub(super) fn shared_error<V: State>(state: &V, own: Option<Error>) -> Error {
    let own = elect(state, own);
    let (code, words) = match own.as_ref().map(Error::kind) {
        None => (0, String::new()),
        Some(ErrorKind::Callback(error)) => (
            FATAL_CALLBACK + usize::from(error.is_recoverable()),
            error.to_string(),
        ),
        Some(kind) => (
            WORDLESS
                .iter()
                .position(|known| known == kind)
                .unwrap_or(OTHER),
            kind.to_string(),
        ),
    };
    let time = own.as_ref().and_then(Error::time);
    let part = own.map_or(0, |_| state.part());
    let mut header = [
        code as f64,
        words.len() as f64,
        f64::from(time.is_some()),
        time.unwrap_or(0.0),
        f64::from(part),
    ];
    state.sum_over_parts(&mut header);
    let [code, len, timed, time, part] = header;

    let mut bytes: Vec<f64> = words.bytes().map(f64::from).collect();
    bytes.resize(len as usize, 0.0);
    state.sum_over_parts(&mut bytes);
    let message =
        String::from_utf8_lossy(&bytes.iter().map(|&byte| byte as u8).collect::<Vec<_>>())
            .into_owned();

    let kind = match code as usize {
        FATAL_CALLBACK => CallbackError::new(message).into(),
        RECOVERABLE_CALLBACK => CallbackError::recoverable(message).into(),
        code => WORDLESS.get(code).cloned().unwrap_or(ErrorKind::OnPart {
            part: part as u32,
            message,
        }),
    };
    if timed > 0.0 {
        kind.at(time)
    } else {
        kind.into()
    }
}

/// Leaves an error on exactly one part, by finding the least key a byte at a time.
fn elect<V: State>(state: &V, mut own: Option<Error>) -> Option<Error> {
    let recoverable = u8::from(own.as_ref().is_some_and(Error::is_recoverable));
    for byte in [recoverable].into_iter().chain(state.part().to_be_bytes()) {
        let (byte, mut rivals) = (usize::from(byte), [0.0; 256]);
        rivals[byte] = f64::from(own.is_some());
        state.sum_over_parts(&mut rivals);
        own.take_if(|_| rivals[..byte].iter().any(|&count| count > 0.0));
    }
    own
}
