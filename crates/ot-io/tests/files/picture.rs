//! PNG and JPEG, as grids and as pictures.

use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use image::{
    DynamicImage, GrayImage, ImageBuffer, ImageEncoder, ImageFormat, Luma, Rgba, RgbaImage,
};
use ot_io::ndarray::{ArrayD, array};
use ot_io::{ErrorKind, Picture, PictureOutput, Reader, Result};

use crate::fixture::{assert_refused, file};

fn grid(bytes: &[u8]) -> Result<ArrayD<f64>> {
    Reader::new().grid(file(bytes))
}

pub(crate) fn png(image: impl Into<DynamicImage>) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, ImageFormat::Png).unwrap();
    bytes.into_inner()
}

/// 16 wide and 8 high, white on the left, and marked to be turned a quarter clockwise.
pub(crate) fn turned_jpeg() -> Vec<u8> {
    let exif = b"MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let image = GrayImage::from_fn(16, 8, |x, _| Luma([if x < 8 { 255 } else { 0 }]));
    let mut bytes = Vec::new();
    let mut encoder = JpegEncoder::new_with_quality(&mut bytes, 100);
    encoder.set_exif_metadata(exif.to_vec()).unwrap();
    image.write_with_encoder(encoder).unwrap();
    bytes
}

#[test]
fn gray_levels_run_from_zero_to_one() {
    let shallow = GrayImage::from_raw(3, 1, vec![0, 51, 255]).unwrap();
    assert_eq!(grid(&png(shallow)).unwrap(), array![[0., 0.2, 1.]].into_dyn());
    let deep = ImageBuffer::<Luma<u16>, _>::from_raw(1, 2, vec![1, 65_535]).unwrap();
    assert_eq!(grid(&png(deep)).unwrap(), array![[1. / 65_535.], [1.]].into_dyn());
    let color = RgbaImage::from_raw(2, 1, vec![255, 0, 0, 255, 255, 255, 255, 51]).unwrap();
    assert_eq!(grid(&png(color)).unwrap(), array![[0.299, 0.2]].into_dyn());
}

#[test]
fn exif_rotation_is_applied() {
    let levels = grid(&turned_jpeg()).unwrap();
    assert_eq!(levels.shape(), [16, 8]);
    assert!(levels[[0, 7]] > 0.98 && levels[[15, 0]] < 0.02);
}

#[test]
fn cut_large_and_misplaced_images_are_refused() {
    let jpeg = turned_jpeg();
    assert_eq!(grid(&jpeg[..jpeg.len() - 4]).unwrap_err().kind(), ErrorKind::Invalid);
    let error = Reader::new().max_bytes(1000).grid::<f64>(file(&jpeg)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
    assert_refused(jpeg, "only be read as a grid");
}

#[test]
fn a_cut_jpeg_is_refused_despite_an_end_marker() {
    let noise = GrayImage::from_fn(64, 64, |x, y| Luma([(x * x * 7 + y * x * 13) as u8]));
    let mut jpeg = Vec::new();
    noise.write_with_encoder(JpegEncoder::new(&mut jpeg)).unwrap();
    assert_eq!(grid(&jpeg).unwrap().shape(), [64, 64]);
    for tenths in 3..10 {
        let cut = [&jpeg[..jpeg.len() * tenths / 10], b"\xff\xd9"].concat();
        assert!(grid(&cut).unwrap_err().to_string().contains("cut short"), "{tenths}");
    }
}

#[test]
fn a_size_that_the_file_cannot_hold_is_refused() {
    let mut jpeg = turned_jpeg();
    let frame = jpeg.windows(2).position(|marker| marker == b"\xff\xc0").unwrap();
    jpeg[frame + 5..frame + 9].copy_from_slice(&[1000_u16.to_be_bytes(); 2].concat());
    assert!(grid(&jpeg).unwrap_err().to_string().contains("claims 1000 × 1000 pixels"));
}

#[test]
fn a_complaint_of_the_decoder_is_one_line() {
    let error = grid(b"\xff\xd8\xff\xda\xff\xd9").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Invalid);
    assert!(error.to_string().ends_with("expected 1 but found 0"), "{error:?}");
}

/// Reads a picture, changes it, and decodes what is written under `name`.
fn rewritten(bytes: &[u8], name: &str, change: impl Fn(&mut Picture)) -> DynamicImage {
    let (mut picture, folder) =
        (Reader::new().picture(file(bytes)).unwrap(), tempfile::tempdir().unwrap());
    change(&mut picture);
    PictureOutput::create(folder.path().join(name)).unwrap().write(&picture).unwrap();
    image::open(folder.path().join(name)).unwrap()
}

#[test]
fn a_png_keeps_its_form_and_every_bit() {
    let deep = ImageBuffer::from_fn(40, 30, |x, y| {
        Rgba([x * 1601, y * 2003, x * y, 65_535 - x].map(|v| v as u16))
    });
    let deep = DynamicImage::from(deep);
    let forms: [DynamicImage; 8] = [
        deep.to_luma8().into(),
        deep.to_luma16().into(),
        deep.to_luma_alpha8().into(),
        deep.to_luma_alpha16().into(),
        deep.to_rgb8().into(),
        deep.to_rgb16().into(),
        deep.to_rgba8().into(),
        deep,
    ];
    for form in forms {
        assert!(rewritten(&png(form.clone()), "out.PNG", |_| {}) == form, "{:?}", form.color());
    }
}

#[test]
fn a_tinted_gray_becomes_color_and_a_jpeg_lies_on_white() {
    let gray = png(GrayImage::from_pixel(1, 1, Luma([51])));
    let tinted = rewritten(&gray, "out.png", |picture| picture.pixels_mut()[[0, 2]] = 7.0);
    assert_eq!(tinted.as_bytes(), [51, 51, 255]);
    let veil = rewritten(&png(RgbaImage::from_pixel(8, 8, Rgba([0, 0, 0, 55]))), "out.jpg", |_| {});
    assert!(veil.as_bytes().iter().all(|level| level.abs_diff(200) <= 1));
}

#[test]
fn pictures_are_written_upright_and_bad_ones_are_refused() {
    let upright =
        rewritten(&turned_jpeg(), "out.jpeg", |picture| assert_eq!(picture.shape(), (16, 8)));
    assert_eq!((upright.width(), upright.height()), (8, 16));
    assert!(upright.as_bytes()[7] > 250);

    let message =
        |reader: Reader, bytes: &[u8]| reader.picture(file(bytes)).unwrap_err().to_string();
    let whole = png(RgbaImage::from_fn(64, 64, |x, y| Rgba([(x * y) as u8; 4])));
    assert!(message(Reader::new(), &whole[..whole.len() / 2]).contains("cannot be decoded"));
    assert!(message(Reader::new().max_bytes(1000), &whole).contains("an image of 64 × 64 pixels"));
    assert!(message(Reader::new(), b"1,2\n").contains("not a PNG or JPEG"));
    assert!(PictureOutput::create("out.gif").unwrap_err().to_string().contains("must end in .png"));
}
