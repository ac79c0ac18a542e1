//! Finds JPEG files that are cut short, whose missing part the decoder fills in without complaint.

use image::DynamicImage;

use crate::error::{Fault, Outcome};

const START_OF_SCAN: u8 = 0xda;

/// The place of the end marker, if this is a JPEG.
pub(super) fn end(file: &[u8]) -> Outcome<Option<usize>> {
    let Some(mut rest) = file.strip_prefix(b"\xff\xd8") else {
        return Ok(None);
    };
    // Segments are skipped whole, because a thumbnail in one has an end marker of its own.
    while let [0xff, marker @ ..=0xfe, high, low, ..] = *rest
        && marker != START_OF_SCAN
    {
        let length = usize::from(u16::from_be_bytes([high, low]));
        rest = rest.get(2 + length..).unwrap_or_default();
    }
    let at = memchr::memmem::find(rest, b"\xff\xd9").ok_or_else(cut_short)?;
    Ok(Some(file.len() - rest.len() + at))
}

/// A whole scan never reads bytes put before the end marker, so they change only one that is cut.
pub(super) fn check_complete(
    file: &[u8],
    end: usize,
    image: &DynamicImage,
    decode: impl FnOnce(&[u8]) -> Option<DynamicImage>,
) -> Outcome<()> {
    let padding: Vec<u8> = (1..0xff).rev().collect();
    match decode(&[&file[..end], &padding, &file[end..]].concat()) {
        Some(padded) if padded.as_bytes() == image.as_bytes() => Ok(()),
        _ => Err(cut_short()),
    }
}

fn cut_short() -> Fault {
    Fault::invalid("the JPEG data is cut short")
}
