//! The pictures and sounds that a form's labels name.

use domain::field::{Attachment, Form, FormEvent};
use domain::identity::Permission;
use domain::{Faults, FormId};

use crate::{Command, Result, Work};

const MAX_FILES: usize = 2000;

/// A file with the same name is replaced.
pub struct KeepMedia {
    pub name: String,

    pub bytes: Vec<u8>,
}

impl Command for KeepMedia {
    type Target = FormId;
    type Answer = Attachment;

    async fn run(&self, &id: &FormId, work: &mut Work) -> Result<Attachment> {
        work.require_somewhere(Permission::PublishForms)?;
        let form = work.edit::<Form>(id, "id").await?;

        let mut faults = Faults::default();
        let name = faults.name("name", &self.name, 200);
        let media_type = mime_guess::from_path(&name)
            .first_or_octet_stream()
            .to_string();
        let is_playable = ["image/", "audio/", "video/"]
            .iter()
            .any(|kind| media_type.starts_with(kind));
        faults.require(
            is_playable,
            "name",
            "must end as a picture, a sound or a video does, such as .png or .mp3",
        );
        faults.require(!self.bytes.is_empty(), "file", "is empty");
        let has_room = form.media.len() < MAX_FILES || form.media.contains_key(&name);
        faults.require(
            has_room,
            "file",
            format_args!("is past a form's {MAX_FILES} files"),
        );
        faults.finish()?;

        let file = Attachment {
            blob: work.keep_blob(self.bytes.clone()),
            media_type,
            bytes: self.bytes.len(),
        };
        if form.media.get(&name) != Some(&file) {
            work.emit::<Form>(
                id,
                vec![FormEvent::FormMediaKept {
                    name,
                    file: file.clone(),
                }],
            )?;
        }
        Ok(file)
    }
}
