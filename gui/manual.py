"""The pages of the documentation in a window, which needs neither a browser nor a network."""

import html
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QImage, QTextBlock, QTextCursor, QTextDocument
from PyQt6.QtWidgets import QDialog, QTextBrowser, QWidget

from . import theme
from .widgets import button, column, dialogs, row

_DOCS = Path(__file__).parents[1] / "docs"
_PICTURE_WIDTH = 680
CONTENTS = "../README.md#documentation"


class Manual(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.anchorClicked.connect(self._follow)
        self.sourceChanged.connect(self._space_out)
        theme.notifier.changed.connect(self._recolour_links)

    def turn_to(self, place: str) -> None:
        """Show a page or one of its headings, like `gui.md#live`."""
        page, _, heading = place.partition("#")
        url = QUrl.fromLocalFile(str((_DOCS / page).resolve()))
        url.setFragment(heading)
        self._follow(url)

    def loadResource(self, type: int, name: QUrl) -> Any:
        if type == QTextDocument.ResourceType.HtmlResource.value:
            # Qt takes all but Markdown for HTML, and the licence is plain text.
            return f"<pre>{html.escape(Path(name.toLocalFile()).read_text(encoding='utf-8'))}</pre>"
        if type != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(type, name)
        picture, ratio = QImage(self.source().resolved(name).toLocalFile()), self.devicePixelRatioF()
        if picture.width() > (widest := round(_PICTURE_WIDTH * ratio)):
            picture = picture.scaledToWidth(widest, Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture

    def _follow(self, link: QUrl) -> None:
        url = self.source().resolved(link)
        if not url.isLocalFile():
            QDesktopServices.openUrl(url)
        elif Path(url.toLocalFile()).is_file():
            self.setSource(url)
            self._scroll_to(url.fragment())

    def _recolour_links(self) -> None:
        self.reload()
        self._scroll_to(self.source().fragment())

    def _blocks(self) -> Iterator[QTextBlock]:
        block = self.textCursor().document().begin()  # pyright: ignore[reportOptionalMemberAccess]
        while block.isValid():
            yield block
            block = block.next()

    def _space_out(self) -> None:
        """Qt leaves no gap between Markdown's paragraphs if the font's size is in pixels."""
        edit = self.textCursor()
        edit.beginEditBlock()
        for block in self._blocks():
            cursor, shape = QTextCursor(block), block.blockFormat()
            if not (cursor.currentTable() or shape.hasProperty(shape.Property.BlockCodeFence)):
                shape.setTopMargin(16 if shape.headingLevel() else 7)
                shape.setBottomMargin(7)
                cursor.setBlockFormat(shape)
        edit.endEditBlock()

    def _scroll_to(self, anchor: str) -> None:
        """Qt gives Markdown's headings no anchors."""
        for block in self._blocks():
            own = re.sub(r"[^\w -]", "", block.text().casefold()).replace(" ", "-")
            if block.blockFormat().headingLevel() and own == anchor:
                # Coming from the end puts the heading at the top.
                self.moveCursor(QTextCursor.MoveOperation.End)
                self.setTextCursor(QTextCursor(block))
                return


def show_manual(parent: QWidget, place: str) -> None:
    dialog, manual = QDialog(parent.window()), Manual()
    dialog.setWindowTitle("pendrop's manual")
    contents = button("Contents", partial(manual.turn_to, CONTENTS))
    buttons = row(button("Back", manual.backward), contents, None, button("Close", dialog.close))
    dialog.setLayout(column((manual, 1), buttons, margin=10))
    dialogs.show(dialog, (920, 620))
    manual.turn_to(place)
