//! The name, the version and the checksum around a record.

use std::marker::PhantomData;

use postcard::ser_flavors::Flavor;
use serde::de::Error as _;
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) trait Format: Serialize {
    const NAME: &'static str;
    const VERSION: u32;
}

impl<R: Format> Format for &R {
    const NAME: &'static str = R::NAME;
    const VERSION: u32 = R::VERSION;
}

pub(crate) const DOES_NOT_FIT: &str = "the stored record is damaged: its sizes do not fit together";

/// The name and the version come first, even where keys are sorted, and are judged before the record is read.
#[derive(Serialize, Deserialize)]
#[serde(expecting = "a record stored by imex-core")]
struct Envelope<R: Format> {
    format: Name<R>,
    format_version: Version<R>,
    record: R,
    record_checksum: u32,
}

struct Name<R>(PhantomData<R>);
struct Version<R>(PhantomData<R>);

impl<R: Format> Serialize for Name<R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(R::NAME)
    }
}

impl<'de, R: Format> Deserialize<'de> for Name<R> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)? {
            name if name == R::NAME => Ok(Self(PhantomData)),
            name => Err(D::Error::custom(format!(
                "expected a stored `{}`, found `{name}`",
                R::NAME
            ))),
        }
    }
}

impl<R: Format> Serialize for Version<R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(R::VERSION)
    }
}

impl<'de, R: Format> Deserialize<'de> for Version<R> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (found, name, known) = (u32::deserialize(deserializer)?, R::NAME, R::VERSION);
        match found {
            _ if found == known => Ok(Self(PhantomData)),
            0 => Err(D::Error::custom(format!(
                "the stored `{name}` is damaged: there is no version 0"
            ))),
            _ => Err(D::Error::custom(format!(
                "the stored `{name}` has version {found}, but this library reads up to version {known}; use a newer imex-core"
            ))),
        }
    }
}

struct Checksum(crc32fast::Hasher);

impl Flavor for Checksum {
    type Output = u32;

    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.try_extend(&[byte])
    }

    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        self.0.update(bytes);
        Ok(())
    }

    fn finalize(self) -> postcard::Result<u32> {
        Ok(self.0.finalize())
    }
}

/// The CRC-32 of the record in postcard's encoding, and so the same whatever it is stored in.
fn checksum(record: &impl Serialize) -> postcard::Result<u32> {
    postcard::serialize_with_flavor(record, Checksum(crc32fast::Hasher::new()))
}

pub(crate) fn seal<R: Format, S: Serializer>(record: R, serializer: S) -> Result<S::Ok, S::Error> {
    let envelope = Envelope {
        format: Name(PhantomData),
        format_version: Version(PhantomData),
        record_checksum: checksum(&record).map_err(S::Error::custom)?,
        record,
    };
    envelope.serialize(serializer)
}

pub(crate) fn open<'de, R: Format + Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<R, D::Error> {
    let envelope = Envelope::<R>::deserialize(deserializer)?;
    if checksum(&envelope.record) != Ok(envelope.record_checksum) {
        let reason = format!(
            "the stored `{}` is damaged: it does not match its checksum",
            R::NAME
        );
        return Err(D::Error::custom(reason));
    }
    Ok(envelope.record)
}
