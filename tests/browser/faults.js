// Lists the text of a page that is squeezed, overlaps other text, or overflows the page or its figure.
(() => {
  const faults = [];
  const width = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > width) faults.push("the page overflows sideways");
  const boxes = [];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode;
    const [parent, text] = [node.parentElement, node.data.trim()];
    if (!text || parent.closest("script, style, select, pre, [hidden]")) continue;
    const range = document.createRange();
    range.selectNodeContents(node);
    const figure = parent.closest("svg");
    const lines = figure ? [parent.getBoundingClientRect()] : [...range.getClientRects()].filter((line) => line.width > 0);
    const longest = Math.max(...text.split(/\s+/).map((word) => word.length));
    if (lines.length > 2 && text.length / lines.length < Math.min(4, longest)) faults.push(`"${text}" is squeezed`);
    // A table may scroll within its own frame, which hides what lies beyond.
    const frame = parent.closest(".table")?.getBoundingClientRect();
    const room = figure?.getBoundingClientRect() ?? { left: 0, right: width, top: -Infinity, bottom: Infinity };
    for (const line of lines) {
      if (frame && (line.bottom > frame.bottom || line.right > frame.right)) continue;
      const beyond = Math.max(room.left - line.left, line.right - room.right, room.top - line.top, line.bottom - room.bottom);
      if (beyond > 2) faults.push(`"${text}" overflows`);
      boxes.push({ node, text, line });
    }
  }
  // The box of a line is higher than its letters, so neighbours may share a third of it.
  const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
  boxes.forEach((a, index) => {
    for (const b of boxes.slice(0, index)) {
      const least = Math.min(a.line.height, b.line.height, a.line.width, b.line.width) / 3;
      const overlap = Math.min(shared(a.line, b.line, "left", "right"), shared(a.line, b.line, "top", "bottom"));
      if (a.node !== b.node && overlap > least) faults.push(`"${a.text}" overlaps "${b.text}"`);
    }
  });
  return [...new Set(faults)];
})();
