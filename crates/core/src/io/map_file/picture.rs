//! A map's image, as levels of grey.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::Path;

use image::{ImageDecoder, ImageError, ImageFormat, ImageReader};

use crate::io::has_extension;

/// The thousandths of red, green and blue in a grey (ITU-R BT.601), which Nav2's map server uses too.
const LUMINANCE: [usize; 3] = [299, 587, 114];

const CUT_OFF: &str = "it is cut off: the file ends before its last pixel";

/// An image of which only the header has been read.
pub(super) struct Picture(Box<dyn ImageDecoder>);

/// An image's samples, row after row from the top.
pub(super) struct Pixels {
    bytes: Vec<u8>,
    width: usize,
    /// 1 or 2 for whole numbers, and 4 for real ones.
    sample_bytes: usize,
    /// 1 or 3.
    colours: usize,
    has_alpha: bool,
}

impl Picture {
    pub fn is_named_like_one(path: &Path) -> bool {
        ["pgm", "png", "bmp", "jpg", "jpeg", "webp", "tif", "tiff"]
            .iter()
            .any(|extension| has_extension(path, extension))
    }

    /// The contents tell the format, whatever the file's name.
    pub fn open(path: &Path) -> Result<Self, String> {
        let unreadable = |error| format!("it cannot be read: {error}");
        // Opening a pipe would wait for ever.
        match fs::metadata(path).map_err(unreadable)? {
            found if !found.is_file() => return Err("it is not a file".into()),
            found if found.len() == 0 => return Err("it is empty".into()),
            _ => {}
        }
        let file = BufReader::new(File::open(path).map_err(unreadable)?);
        let reader = ImageReader::new(file).with_guessed_format().map_err(unreadable)?;
        if reader.format() == Some(ImageFormat::Jpeg) && !is_whole_jpeg(path).map_err(unreadable)? {
            return Err(CUT_OFF.into());
        }
        Ok(Self(Box::new(reader.into_decoder().map_err(explain)?)))
    }

    /// The width and the height.
    pub fn size(&self) -> (usize, usize) {
        let (width, height) = self.0.dimensions();
        (width as usize, height as usize)
    }

    pub fn decode(self) -> Result<Pixels, String> {
        let (width, colour) = (self.size().0, self.0.color_type());
        let length = usize::try_from(self.0.total_bytes()).unwrap_or(usize::MAX);
        // Ask first, since `vec!` cannot fail gently. Its zeroed pages then cost nothing until they are filled.
        if Vec::<u8>::new().try_reserve_exact(length).is_err() {
            return Err(format!("there is not the memory for its {} MB of pixels", length / 1_000_000));
        }
        let mut bytes = vec![0; length];
        self.0.read_image_boxed(&mut bytes).map_err(explain)?;
        Ok(Pixels {
            bytes,
            width,
            sample_bytes: usize::from(colour.bytes_per_pixel() / colour.channel_count()),
            colours: if colour.has_color() { 3 } else { 1 },
            has_alpha: colour.has_alpha(),
        })
    }
}

impl Pixels {
    /// The level of a white pixel.
    pub fn white(&self) -> usize {
        (1 << (8 * self.sample_bytes.min(2))) - 1
    }

    /// A pixel's luminance, unless it has any transparency.
    pub fn level(&self, column: usize, row: usize) -> Option<usize> {
        let first = (row * self.width + column) * (self.colours + usize::from(self.has_alpha));
        let is_opaque = !self.has_alpha || self.sample(first + self.colours) == self.white();
        let weighted =
            || (first..).zip(LUMINANCE).map(|(index, weight)| weight * self.sample(index)).sum::<usize>();
        is_opaque.then(|| if self.colours == 1 { self.sample(first) } else { (weighted() + 500) / 1000 })
    }

    fn sample(&self, index: usize) -> usize {
        match self.bytes[index * self.sample_bytes..][..self.sample_bytes] {
            [a, b, c, d] => ((f32::from_ne_bytes([a, b, c, d]) * 65_535.0).round() as u16).into(),
            [a, b] => u16::from_ne_bytes([a, b]).into(),
            ref bytes => bytes[0].into(),
        }
    }
}

/// Whether the marker for the end of the image follows its pixels. The decoder would make up what is missing.
fn is_whole_jpeg(path: &Path) -> io::Result<bool> {
    const START_OF_SCAN: u8 = 0xda;
    const END_OF_IMAGE: u8 = 0xd9;
    let (mut file, mut marker) = (BufReader::new(File::open(path)?), [0]);
    // The segments before the first scan give their lengths. One may hold a thumbnail, with markers of its own.
    file.seek_relative(2)?;
    while marker != [START_OF_SCAN] {
        let mut length = [0; 2];
        file.skip_until(0xff)?;
        while file.fill_buf()?.first() == Some(&0xff) {
            file.consume(1);
        }
        if file.read_exact(&mut marker).and_then(|()| file.read_exact(&mut length)).is_err() {
            return Ok(false);
        }
        file.seek_relative(i64::from(u16::from_be_bytes(length).saturating_sub(2)))?;
    }
    while file.skip_until(0xff)? > 0 {
        if file.fill_buf()?.first() == Some(&END_OF_IMAGE) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn explain(error: ImageError) -> String {
    match error {
        ImageError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => CUT_OFF.into(),
        ImageError::Unsupported(error) => {
            format!("it is not a PGM, PNG, BMP, JPEG, WebP or TIFF image that can be read ({error})")
        }
        ImageError::Limits(_) => "it is too large".into(),
        other => format!("it is cut off or damaged ({other})"),
    }
}
