//! Nav2's map files.

use std::fs;
use std::io::Cursor;

use fastrand::Rng;
use image::{DynamicImage, GrayImage, ImageFormat, Rgba, RgbaImage};
use stgcs_planner::{FileError, MapFile, MapSettings, Point, load_map};

use crate::cells::{drawn, settings};

const YAML: &str = "image: floor.img\nresolution: 0.5\norigin: [1, 2, 0]\nnegate: 0\n\
                    occupied_thresh: 0.65\nfree_thresh: 0.196\n";

/// Three by two pixels, which are `FLOOR` by the usual thresholds.
const GREYS: [u8; 6] = [0, 254, 205, 255, 128, 89];
const FLOOR: &str = "#.?/.?#";

fn load(yaml: impl AsRef<[u8]>, image: &[u8], settings: &MapSettings) -> Result<MapFile, FileError> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("floor.img"), image).unwrap();
    fs::write(folder.path().join("floor.yaml"), yaml).unwrap();
    load_map(folder.path().join("floor.yaml"), settings)
}

fn cells(yaml: impl AsRef<[u8]>, image: &[u8]) -> String {
    drawn(&load(yaml, image, &MapSettings::default()).unwrap().map)
}

fn refusal(yaml: &str, image: &[u8]) -> String {
    load(yaml, image, &MapSettings::default()).unwrap_err().to_string()
}

fn pgm(greys: &[u8]) -> Vec<u8> {
    [format!("P5\n# saved\n3 {}\n255\n", greys.len() / 3).as_bytes(), greys].concat()
}

fn encoded(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

/// `GREYS` as a PNG with a palette and four bits a pixel, and the palette's first entries' `alphas`.
fn palette_png(alphas: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 3, 2);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_depth(png::BitDepth::Four);
    encoder.set_palette(GREYS.map(|grey| [grey; 3]).concat());
    encoder.set_trns(alphas);
    encoder.write_header().unwrap().write_image_data(&[0x01, 0x20, 0x34, 0x50]).unwrap();
    bytes
}

/// `GREYS` in every format.
fn images() -> Vec<Vec<u8>> {
    let grey = DynamicImage::from(GrayImage::from_raw(3, 2, GREYS.to_vec()).unwrap());
    vec![
        pgm(&GREYS),
        b"P2\r\n# by hand\r\n3 2\r\n255\r\n0 254 205\r\n255 128 89\r\n".to_vec(),
        b"P2 3 2 1000 0 996 803 1000 502 349\n".to_vec(),
        [b"P5 3 2 65535\n".to_vec(), GREYS.map(|grey| [grey; 2]).concat()].concat(),
        palette_png(&[255]),
        encoded(grey.to_luma8(), ImageFormat::Png),
        encoded(grey.to_luma_alpha8(), ImageFormat::Png),
        encoded(grey.to_rgb8(), ImageFormat::Png),
        encoded(grey.to_rgba8(), ImageFormat::Png),
        encoded(grey.to_luma16(), ImageFormat::Png),
        encoded(grey.to_luma_alpha16(), ImageFormat::Png),
        encoded(grey.to_rgb16(), ImageFormat::Png),
        encoded(grey.to_rgba16(), ImageFormat::Png),
        encoded(grey.to_luma8(), ImageFormat::Bmp),
        encoded(grey.to_rgb8(), ImageFormat::Bmp),
        encoded(grey.to_rgba8(), ImageFormat::Bmp),
        encoded(grey.to_rgb8(), ImageFormat::WebP),
        encoded(grey.to_rgba8(), ImageFormat::WebP),
        encoded(grey.to_luma8(), ImageFormat::Tiff),
        encoded(grey.to_rgba16(), ImageFormat::Tiff),
        encoded(grey.to_rgb32f(), ImageFormat::Tiff),
    ]
}

#[test]
fn every_image_format_gives_the_same_cells() {
    for (index, image) in images().iter().enumerate() {
        assert_eq!(cells(YAML, image), FLOOR, "image {index}");
    }
}

#[test]
fn a_colour_counts_by_its_luminance_and_any_transparency_is_unknown() {
    // By the mean of their colours, yellow would be unknown and green occupied.
    let pixels = [[255, 255, 0, 255], [0, 0, 255, 255], [0, 255, 0, 255], [255, 255, 255, 254], [0, 0, 0, 0]];
    let image = RgbaImage::from_fn(5, 1, |column, _| Rgba(pixels[column as usize]));
    assert_eq!(cells(YAML, &encoded(image, ImageFormat::Png)), ".#???");
    assert_eq!(cells(YAML, &palette_png(&[255, 0])), "#??/.?#");
}

#[test]
fn each_mode_and_setting_reads_the_greys_as_nav2_does() {
    let read = |yaml: &str, greys: &[u8], settings| drawn(&load(yaml, &pgm(greys), &settings).unwrap().map);
    let usual = MapSettings::default();
    assert_eq!(read(YAML, &GREYS, settings(true, None)), "#../..#");
    for negate in ["1", "true"] {
        assert_eq!(read(&YAML.replace("negate: 0", &format!("negate: {negate}")), &GREYS, usual), ".##/#??");
    }
    let at_thresholds = YAML.replace("0.196", "0").replace("0.65", "1");
    assert_eq!(read(&at_thresholds, &[255, 254, 0], usual), ".?#");

    // The grey 128 is graded 67.
    let scale = format!("{YAML}mode: Scale\n");
    assert_eq!(read(&scale, &GREYS, usual), "#.#/.##");
    assert_eq!(read(&scale, &GREYS, settings(false, Some(67))), "#../.##");
    assert_eq!(read(&scale, &GREYS, settings(false, Some(68))), "#../..#");

    let (raw, values) = (format!("{YAML}mode: RAW\n"), [0, 19, 20, 100, 101, 255]);
    assert_eq!(read(&raw, &values, usual), "..#/#??");
    assert_eq!(read(&raw, &values, settings(true, Some(50))), ".../#..");
}

#[test]
fn the_origin_is_the_lower_left_corner_and_yaw_turns_the_map_about_it() {
    let turned = YAML.replace("[1, 2, 0]", "[1, 2, 1.5707963267948966]");
    let map = load(turned, &pgm(&GREYS), &MapSettings::default()).unwrap().map;
    let is_free = |x, y| map.admits(Point::new(x, y), Point::new(x, y), 0.2);
    assert!(is_free(0.75, 2.25) && is_free(0.25, 2.75));
    assert!(!is_free(0.25, 2.25) && !is_free(1.25, 2.25));
}

#[test]
fn thresholds_that_free_the_unknown_grey_or_nothing_are_warned_of() {
    let warnings =
        |yaml: &str, greys: &[u8]| load(yaml, &pgm(greys), &MapSettings::default()).unwrap().warnings;
    let lax = YAML.replace("0.196", "0.25");
    assert!(
        matches!(&warnings(&lax, &GREYS)[..], [one] if one.contains("free_thresh 0.25") && one.contains("floor.yaml"))
    );
    assert!(matches!(&warnings(YAML, &[0, 0, 205])[..], [one] if one.contains("no cell is free")));
    assert!(warnings(YAML, &GREYS).is_empty() && warnings(&lax, &[0, 254, 254]).is_empty());
}

#[test]
fn a_jpeg_is_read_only_if_it_is_whole() {
    let halves = GrayImage::from_fn(16, 16, |column, _| [if column < 8 { 0 } else { 254 }].into());
    let jpeg = encoded(halves, ImageFormat::Jpeg);
    assert_eq!(cells(YAML, &jpeg), ["########........"; 16].join("/"));
    for length in 3..jpeg.len() {
        assert!(refusal(YAML, &jpeg[..length]).contains("cut off"), "{length} bytes");
    }
}

#[test]
fn what_map_savers_get_wrong_is_mended_with_a_warning() {
    for (old, new, warning) in [
        ("2, 0]", "2, -nan]", "taken to be 0"),
        ("2, 0]", "2, .NaN]", "taken to be 0"),
        ("floor.img", "maps/floor.img", "floor.img is used"),
        ("floor.img", "/home/somebody/floor.img", "floor.img is used"),
        ("floor.img", "C:\\maps\\floor.img", "floor.img is used"),
    ] {
        let file = load(YAML.replace(old, new), &pgm(&GREYS), &MapSettings::default()).unwrap();
        assert_eq!((drawn(&file.map).as_str(), file.map.layout().yaw), (FLOOR, 0.0));
        assert!(matches!(&file.warnings[..], [one] if one.contains(warning)), "{new}: {:?}", file.warnings);
    }
}

#[test]
fn a_tilde_is_the_home_folder() {
    let home = std::env::home_dir().unwrap().join("no such map").display().to_string();
    assert!(load_map("~/no such map", &MapSettings::default()).unwrap_err().to_string().contains(&home));
    assert!(refusal(&YAML.replace("floor.img", "~/no such map"), &pgm(&GREYS)).contains(&home));
}

#[test]
fn the_yaml_may_be_saved_as_editors_do() {
    let utf16: Vec<u8> = format!("\u{feff}{YAML}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows_1252 = [b"# caf\xe9\r\n", YAML.replace('\n', "\r\n").as_bytes()].concat();
    let decorated = format!("%YAML 1.1\n---\n{}mode:\nsaved_by: someone\n...\n", YAML.replace("0.5", "5e-1"));
    for yaml in [utf16, windows_1252, decorated.into_bytes()] {
        assert_eq!(cells(yaml, &pgm(&GREYS)), FLOOR);
    }
}

#[test]
fn bad_metadata_is_refused_with_the_line_and_the_field() {
    for (old, new, expected) in [
        ("0.5", "0", "floor.yaml:2: resolution: "),
        ("0.5", "0,5", "floor.yaml:2: resolution: "),
        ("0.5", "1e-9", "floor.yaml:2: resolution: "),
        ("[1, 2, 0]", "[1, 2]", "floor.yaml:3: origin: "),
        ("[1, 2, 0]", "[nan, 2, 0]", "floor.yaml:3: origin[0]: "),
        ("[1, 2, 0]", "[1e9, 2, 0]", "origin: "),
        ("0.196", "19.6", "floor.yaml:6: free_thresh: it must be from 0 to 1"),
        ("0.196", "0.7", "floor.yaml:6: free_thresh: 0.7 is above occupied_thresh"),
        ("negate: 0", "mode: binary", "floor.yaml:4: mode: it must be trinary, scale or raw"),
        ("resolution", "Resolution", "resolution"),
        ("floor.img", "gone.pgm", "gone.pgm: it cannot be read"),
        ("floor.img", ".", "it is not a file"),
    ] {
        let message = refusal(&YAML.replace(old, new), &pgm(&GREYS));
        assert!(message.contains(expected), "{new}: {message}");
    }
    let message = load_map("floor.PGM", &MapSettings::default()).unwrap_err().to_string();
    assert!(message.contains("give the YAML file"), "{message}");
}

#[test]
fn a_huge_empty_or_foreign_image_is_refused_from_its_header() {
    for (image, expected) in [
        (&b"P5 20000 10001 255\n"[..], "too large: it is 20000 by 10001 cells"),
        (b"P5 4000000000 4000000000 255\n", "too large"),
        (b"P5 14000 14000 255\n\0\0", "cut off"),
        (b"P5 0 0 255\n", "empty"),
        (b"GIF89a a cartoon", "not a PGM, PNG, BMP, JPEG, WebP or TIFF"),
        (b"", "empty"),
    ] {
        let message = refusal(YAML, image);
        assert!(message.contains("floor.img") && message.contains(expected), "{message}");
    }
}

#[test]
fn an_image_that_is_cut_off_anywhere_never_frees_a_cell() {
    for (index, image) in images().iter().enumerate() {
        assert!(refusal(YAML, &image[..image.len() * 2 / 3]).contains("cut off"), "image {index}");
        // A few last bytes may be missing: padding, a checksum, or digits that only darken a pixel.
        for length in 0..image.len() {
            if let Ok(file) = load(YAML, &image[..length], &MapSettings::default()) {
                assert_eq!(drawn(&file.map), FLOOR, "image {index}, cut to {length} bytes");
            }
        }
    }
}

#[test]
fn no_damage_makes_the_reader_panic() {
    let (images, mut rng) = (images(), Rng::with_seed(3));
    let mut outcomes = [0, 0];
    for _ in 0..3000 {
        let (mut yaml, mut image) = (YAML.as_bytes().to_vec(), images[rng.usize(..images.len())].clone());
        let target = if rng.usize(..3) == 0 { &mut yaml } else { &mut image };
        for _ in 0..rng.usize(1..4) {
            let place = rng.usize(..target.len().min(120));
            match rng.usize(..4) {
                0 => drop(target.remove(place)),
                1 => target.insert(place, b"0123456789e-.,[: \n"[rng.usize(..18)]),
                _ => target[place] = rng.u8(..),
            }
        }
        let outcome = load(yaml, &image, &MapSettings::default());
        outcomes[usize::from(outcome.is_ok_and(|file| file.map.free_space(0.1).is_ok()))] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 100), "refused and read: {outcomes:?}");
}
