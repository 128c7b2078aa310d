//! A map's image, as levels of grey.

use std::fs::{self, File};
use std::io::{BufReader, ErrorKind};
use std::path::Path;

use image::{ImageDecoder, ImageError, ImageReader};

use crate::io::has_extension;

/// An image of which only the header has been read.
pub(super) struct Picture(Box<dyn ImageDecoder>);

/// An image's samples, row after row from the top.
pub(super) struct Pixels {
    bytes: Vec<u8>,
    width: usize,
    /// 1 or 2.
    sample_bytes: usize,
    /// 1 or 3.
    colours: usize,
    has_alpha: bool,
}

impl Picture {
    pub fn is_named_like_one(path: &Path) -> bool {
        ["pgm", "png", "bmp"].iter().any(|extension| has_extension(path, extension))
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
        self.colours * self.full()
    }

    /// The sum of a pixel's colours, unless it has any transparency.
    pub fn level(&self, column: usize, row: usize) -> Option<usize> {
        let first = (row * self.width + column) * (self.colours + usize::from(self.has_alpha));
        let is_opaque = !self.has_alpha || self.sample(first + self.colours) == self.full();
        is_opaque.then(|| (first..first + self.colours).map(|index| self.sample(index)).sum())
    }

    /// The greatest sample.
    fn full(&self) -> usize {
        (1 << (8 * self.sample_bytes)) - 1
    }

    fn sample(&self, index: usize) -> usize {
        match self.sample_bytes {
            1 => self.bytes[index].into(),
            _ => u16::from_ne_bytes([self.bytes[2 * index], self.bytes[2 * index + 1]]).into(),
        }
    }
}

fn explain(error: ImageError) -> String {
    match error {
        ImageError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
            "it is cut off: the file ends before its last pixel".into()
        }
        ImageError::Unsupported(error) => {
            format!("it is not a PGM, PNG or BMP image that can be read ({error})")
        }
        ImageError::Limits(_) => "it is too large".into(),
        other => format!("it is cut off or damaged ({other})"),
    }
}
