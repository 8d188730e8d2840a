// Lets the reader pick a column, move the slice and point at values. `explorer.rs` writes the data.
// Names come from users, so they only ever go into `textContent`.
(() => {
  "use strict";
  const NULL = 0xffffff;
  const [FAILED, BEYOND] = [1, 2];
  const [BLUE, VERMILION] = ["#0072b2", "#d55e00"];
  const data = JSON.parse(document.getElementById("data").textContent);
  const { axes, columns } = data;
  const [thresholdWord, beyondWord, failedWord] = data.words;
  // A search opens on its result, and its evaluations are explored in the first section, which is its own.
  const view = data.history ? Object.assign(document.createElement("div"), { id: "history" }) : document.getElementById("view");
  if (data.history) document.getElementById("part-0").append(view);

  /** @type {(text: string) => Uint32Array} */
  const unpack = (text) => {
    const bytes = atob(text);
    const byte = (at) => bytes.charCodeAt(at);
    const code = (_, cell) => byte(3 * cell) | (byte(3 * cell + 1) << 8) | (byte(3 * cell + 2) << 16);
    return Uint32Array.from({ length: bytes.length / 3 }, code);
  };
  const states = unpack(data.states);
  const modeColumn = { name: "growth_motion", label: "Fastest mode", help: "The kind of the fastest mode", symbol: "" };
  // Variants go up a map, or become its curves.
  const order = [true, false].flatMap((isNamed) => [...axes.keys()].filter((axis) => Boolean(axes[axis].names) === isNamed));
  const shown = { column: columns[data.first], x: order.at(-1), y: order.at(-2) ?? -1, cuts: axes.map((axis) => axis.cut) };

  /** @type {(tag: string, properties?: object, ...children: (Node|string)[]) => HTMLElement} */
  const element = (tag, properties, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  /** @type {(value: number, digits?: number) => string} */
  const rounded = (value, digits = 6) => String(Number(value.toPrecision(digits)));
  /** @type {(value: number, owner: {symbol: string}, digits?: number) => string} */
  const quantity = (value, owner, digits) => `${rounded(value, digits)} ${owner.symbol}`.trim();
  /** @type {(owner: {label: string, symbol: string}) => string} */
  const label = (owner) => (owner.symbol ? `${owner.label} (${owner.symbol})` : owner.label);
  /** @type {(axis: object, place: number) => string} */
  const valueAlong = (axis, place) => axis.names?.[place] ?? quantity(axis.values[place], axis);
  /** @type {(colour: number[]) => string} */
  const rgb = (colour) => `rgb(${colour})`;

  /** The place along each axis, for one in the slice. @type {(x: number, y: number) => number[]} */
  const placesAt = (x, y) => shown.cuts.map((cut, axis) => (axis === shown.x ? x : axis === shown.y ? y : cut));
  /** @type {(x: number, y: number) => number} */
  const cellAt = (x, y) => placesAt(x, y).reduce((cell, place, axis) => cell * axes[axis].values.length + place, 0);
  /** @type {(cell: number, flag: number) => boolean} */
  const has = (cell, flag) => states[cell] !== NULL && (states[cell] & flag) !== 0;
  /** @type {(cell: number) => boolean} */
  const isBeyond = (cell) => has(cell, BEYOND) && !has(cell, FAILED);

  /** @type {(column: object, cell: number) => number|null} */
  function valueOf(column, cell) {
    if (states[cell] === NULL || has(cell, FAILED)) return null;
    if (column === modeColumn) return has(cell, BEYOND) && states[cell] < 4 ? null : states[cell] >> 2;
    column.unpacked ??= unpack(column.codes);
    return column.unpacked[cell] === NULL ? null : column.low + column.step * column.unpacked[cell];
  }

  /** The best point's place in the slice, if it lies there. @type {() => number[]|null} */
  function bestPlace() {
    const place = [axes[shown.x].best, axes[shown.y]?.best ?? 0];
    return place[0] !== null && placesAt(...place).every((at, axis) => at === axes[axis].best) ? place : null;
  }

  /** @type {(x: number, y: number) => string} */
  function describe(x, y) {
    const [cell, places] = [cellAt(x, y), placesAt(x, y)];
    const number = places.reduce((sum, place, axis) => sum + axes[axis].offsets[place], 0);
    const where = [shown.x, shown.y].filter((axis) => axis >= 0 && !data.history);
    const parts = where.map((axis) => `${axes[axis].label} ${valueAlong(axes[axis], places[axis])}`);
    const value = valueOf(shown.column, cell);
    if (states[cell] === NULL) parts.push("not solved yet");
    else if (has(cell, FAILED)) parts.push(failedWord);
    else if (shown.column !== modeColumn) {
      parts.push(`${shown.column.name} = ${value === null ? "null" : quantity(value, shown.column, 5)}`);
    }
    if (isBeyond(cell)) parts.push(beyondWord);
    if (data.modes && valueOf(modeColumn, cell) !== null) parts.push(`fastest mode: ${data.modes[states[cell] >> 2]}`);
    return [`${data.noun} ${number}`, ...parts].join(" · ");
  }

  const controls = element("div", { className: "controls" });
  const [chart, key] = [element("div", { id: "chart" }), element("div", { className: "key" })];
  const readout = element("p", { id: "readout" });
  const hint = "Point at the figure, or touch it, to read values.";
  let plot = null;

  /** @type {(pen: CanvasRenderingContext2D, x: number, y: number) => void} */
  function ring(pen, x, y) {
    for (const [colour, width] of [["#fff", 5], ["#000", 2]]) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width * devicePixelRatio });
      pen.beginPath();
      pen.arc(x, y, 7 * devicePixelRatio, 0, 2 * Math.PI);
      pen.stroke();
    }
  }

  /** @type {(pen: CanvasRenderingContext2D) => CanvasPattern} */
  function hatching(pen) {
    const size = Math.round(8 * devicePixelRatio);
    const tile = element("canvas", { width: size, height: size }).getContext("2d");
    for (const [colour, shift] of [["#fffa", 0], ["#0009", size / 4]]) {
      Object.assign(tile, { strokeStyle: colour, lineWidth: size / 7 });
      tile.beginPath();
      for (const start of [-size, 0, size]) {
        tile.moveTo(start + shift - size, 2 * size);
        tile.lineTo(start + shift + 2 * size, -size);
      }
      tile.stroke();
    }
    return pen.createPattern(tile.canvas, "repeat");
  }

  /** @type {(className: string, text: string, background?: string) => HTMLElement} */
  function keyEntry(className, text, background = "") {
    const mark = element("i", { className });
    mark.style.background = background;
    return element("span", {}, mark, text);
  }

  /** The shades from one value to another, with a few round values under them. @type {(low: number, high: number) => HTMLElement} */
  function colourBar(low, high) {
    const bar = element("div", { className: "bar" });
    bar.style.backgroundImage = `linear-gradient(90deg, ${data.shades.map(rgb)})`;
    const decade = 10 ** Math.floor(Math.log10((high - low) / 4.5));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= (high - low) / 4.5);
    const differ = high - low > 1e-4 * Math.abs(high);
    const multiples = Array.from({ length: 6 }, (_, index) => (Math.ceil(low / step) + index) * step);
    for (const value of differ ? multiples.filter((value) => value <= high) : [low]) {
      const tick = element("span", {}, rounded(value));
      tick.style.left = `${differ ? (100 * (value - low)) / (high - low) : 0}%`;
      bar.append(tick);
    }
    return bar;
  }

  /** @type {(plot: object, places: number[]) => string[]} */
  const ticks = (_, places) => places.map((place) => (place === null ? "" : rounded(place)));

  /** A map shows every axis in equal steps. @type {(axis: object, space: number) => object} */
  const steppedAxis = (axis, space) => ({
    label: label(axis),
    grid: { show: false },
    space,
    size: axis.names && space < 60 ? 100 : 50,
    incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000],
    values: (_, places) => places.map((place) => (place in axis.values ? (axis.names?.[place].slice(0, 12) ?? rounded(axis.values[place], 4)) : "")),
  });

  /** The threshold's line, joined as `border.rs` joins it. @type {(width: number, height: number) => number[][][]} */
  function borderPieces(width, height) {
    const isSolved = (x, y) => x >= 0 && y >= 0 && x < width && y < height && states[cellAt(x, y)] !== NULL && !has(cellAt(x, y), FAILED);
    const side = (x, y, direction) => {
      const next = direction ? [x, y + 1] : [x + 1, y];
      if (!isSolved(x, y) || !isSolved(...next) || isBeyond(cellAt(x, y)) === isBeyond(cellAt(...next))) return [];
      const fraction = data.crossings[direction ? shown.y : shown.x][cellAt(x, y)];
      const place = [x, y];
      place[direction] += fraction ?? 0.5;
      return [{ place, direction, isSmooth: fraction !== undefined }];
    };
    const pieces = [];
    for (let y = -1; y < height; y++) {
      for (let x = -1; x < width; x++) {
        const found = [...side(x, y, 0), ...side(x + 1, y, 1), ...side(x, y + 1, 0), ...side(x, y, 1)];
        const middle = [x + 0.5, y + 0.5];
        if (found.length === 1) middle[found[0].direction] = found[0].place[found[0].direction];
        if (found.length === 2 && found.every(({ isSmooth }) => isSmooth)) pieces.push(found.map(({ place }) => place));
        else pieces.push(...found.map(({ place }) => [place, middle]));
      }
    }
    view.dataset.border = JSON.stringify(pieces);
    return pieces;
  }

  /** A curve for each variant, dashed where the beam fails its test. @type {() => [object, unknown[]]} */
  function overlay() {
    const [across, variants] = [axes[shown.x], axes[shown.y]];
    const all = variants.names.map((_, y) => across.values.map((_, x) => valueOf(shown.column, cellAt(x, y))));
    const passing = all.map((values, y) => values.map((value, x) => (isBeyond(cellAt(x, y)) ? null : value)));
    const colours = variants.names.map((_, y) => rgb(data.colours[y]));
    key.append(...variants.names.map((name, y) => keyEntry("threshold", name, colours[y])));
    if (String(all) !== String(passing)) key.append(element("span", {}, `dashed: ${beyondWord}`));
    const draw = (own) => {
      const [x, y] = bestPlace() ?? [];
      if (y !== undefined && all[y][x] !== null) ring(own.ctx, own.valToPos(across.values[x], "x", true), own.valToPos(all[y][x], "y", true));
    };
    const point = (own) => {
      const [x, level] = [own.cursor.idx ?? 0, own.posToVal(own.cursor.top, "y")];
      const distances = all.map((values) => Math.abs((values[x] ?? Infinity) - level));
      return describe(x, distances.indexOf(Math.min(...distances)));
    };
    const options = {
      scales: { x: { time: false, distr: across.log ? 3 : 1 } },
      axes: [{ label: label(across), values: ticks }, { label: label(shown.column), size: 60, values: ticks }],
      series: [
        {},
        ...colours.map((stroke) => ({ stroke, width: 2, dash: [7, 5], points: { show: false } })),
        ...colours.map((stroke) => ({ stroke, width: 2, points: { size: 5, fill: stroke } })),
      ],
    };
    return [{ ...options, draw, point }, [across.values, ...all, ...passing]];
  }

  /** The options and the data for uPlot. @type {() => [object, unknown[]]} */
  function map() {
    const [across, up] = [axes[shown.x], axes[shown.y]];
    const [width, height] = [across.values.length, up.values.length];
    const cells = up.values.flatMap((_, y) => across.values.map((_, x) => ({ x, y, cell: cellAt(x, y) })));
    const values = cells.map(({ cell }) => valueOf(shown.column, cell));
    const known = values.filter((value) => value !== null);
    const [low, high] = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0] ?? 0));
    const colour = (value) =>
      shown.column === modeColumn ? data.modeColours[value] : data.shades[Math.round((63 * (value - low)) / (high - low || 1))];
    if (shown.column === modeColumn) {
      key.append(...[...new Set(known)].sort().map((mode) => keyEntry("", data.modes[mode], rgb(colour(mode)))));
    } else {
      key.append(element("span", {}, label(shown.column)), colourBar(low, high));
    }
    if (cells.some(({ cell }) => isBeyond(cell))) key.append(keyEntry("hatched", beyondWord), keyEntry("threshold", thresholdWord));
    if (cells.some(({ cell }) => has(cell, FAILED))) key.append(keyEntry("", failedWord, "#bbb"));
    const draw = (own) => {
      const [pen, border] = [own.ctx, new Path2D()];
      const hatch = hatching(pen);
      const edge = (place, scale) => Math.round(own.valToPos(place - 0.5, scale, true));
      cells.forEach(({ x, y, cell }, index) => {
        const [left, right, bottom, top] = [edge(x, "x"), edge(x + 1, "x"), edge(y, "y"), edge(y + 1, "y")];
        const plain = values[index] === null ? (has(cell, FAILED) ? "#bbb" : "#f4f4f4") : rgb(colour(values[index]));
        for (const fill of isBeyond(cell) ? [plain, hatch] : [plain]) {
          pen.fillStyle = fill;
          pen.fillRect(left, top, right - left, bottom - top);
        }
      });
      for (const ends of borderPieces(width, height)) {
        const [from, to] = ends.map(([x, y]) => [own.valToPos(x, "x", true), own.valToPos(y, "y", true)]);
        border.moveTo(...from);
        border.lineTo(...to);
      }
      Object.assign(pen, { strokeStyle: VERMILION, lineWidth: 2.5 * devicePixelRatio });
      pen.stroke(border);
      const best = bestPlace();
      if (best) ring(pen, own.valToPos(best[0], "x", true), own.valToPos(best[1], "y", true));
    };
    const point = (own) => {
      const nearest = (position, scale, count) => Math.max(0, Math.min(count - 1, Math.round(own.posToVal(position, scale))));
      return describe(nearest(own.cursor.left, "x", width), nearest(own.cursor.top, "y", height));
    };
    const options = {
      scales: { x: { time: false, range: [-0.5, width - 0.5] }, y: { range: [-0.5, height - 0.5] } },
      axes: [steppedAxis(across, 60), steppedAxis(up, 30)],
      series: [{}, { paths: () => null, points: { show: false } }],
    };
    return [{ ...options, draw, point }, [[0, width - 1], [0, height - 1]]];
  }

  /** @type {() => [object, unknown[]]} */
  function curve() {
    const across = axes[shown.x];
    const cells = across.values.map((_, x) => cellAt(x, 0));
    const along = (column) => cells.map((cell) => (column ? valueOf(column, cell) : null));
    const values = along(shown.column);
    const band = ["_p05", "_p95"].map((ending) => along(columns.find((other) => other.name === shown.column.name + ending)));
    const beyond = values.map((value, x) => (isBeyond(cells[x]) ? value : null));
    if (beyond.some((value) => value !== null)) key.append(keyEntry("threshold", beyondWord));
    if (band[0].some((value) => value !== null)) key.append(keyEntry("", "5% to 95%", "#56b4e959"));
    const isNamed = shown.column === modeColumn;
    const line = (stroke) => ({
      stroke,
      width: 2,
      points: { show: data.history || isNamed || cells.length <= 80 || undefined, size: 5, fill: stroke },
      ...(data.history || isNamed || across.names ? { paths: () => null } : {}),
    });
    const draw = (own) => {
      const x = bestPlace()?.[0];
      if (x !== undefined && values[x] !== null) ring(own.ctx, own.valToPos(across.values[x], "x", true), own.valToPos(values[x], "y", true));
    };
    const names = (_, places) => places.map((place) => data.modes[place]?.slice(0, 20) ?? "");
    const edge = { stroke: "#0000", points: { show: false } };
    const options = {
      scales: { x: { time: false, distr: across.log ? 3 : 1, ...(across.names ? { range: [-0.5, cells.length - 0.5] } : {}) } },
      axes: [across.names ? steppedAxis(across, 60) : { label: label(across), values: ticks }, { label: label(shown.column), size: isNamed ? 130 : 60, values: isNamed ? names : ticks }],
      series: [{}, edge, edge, line(BLUE), line(VERMILION)],
      bands: [{ series: [2, 1], fill: "#56b4e959" }],
    };
    return [{ ...options, draw, point: (own) => describe(own.cursor.idx ?? 0, 0) }, [across.values, ...band, values, beyond]];
  }

  /** @type {() => void} */
  function redraw() {
    plot?.destroy();
    key.replaceChildren();
    const isOverlay = axes[shown.y]?.names?.length <= data.colours.length && !axes[shown.x].names && shown.column !== modeColumn;
    const [{ draw, point, ...options }, points] = shown.y < 0 ? curve() : isOverlay ? overlay() : map();
    if (bestPlace()) key.append(element("span", {}, "◯ best"));
    const setCursor = (own) => (readout.textContent = own.cursor.left >= 0 ? point(own) : hint);
    const size = { width: Math.max(view.clientWidth, 200), height: Math.max(360, Math.min(400, 0.6 * view.clientWidth)) };
    const cursor = { drag: { x: false, y: false, setScale: false }, points: { show: false } };
    plot = new uPlot({ ...options, ...size, cursor, legend: { show: false }, hooks: { draw: [draw], setCursor: [setCursor] } }, points, chart);
    plot.over.addEventListener("pointerdown", (event) => plot.setCursor({ left: event.offsetX, top: event.offsetY }));
    readout.textContent = hint;
  }

  /** @type {(id: string, text: string, choices: [number, string][], chosen: number, choose: (value: number) => void) => HTMLElement} */
  function menu(id, text, choices, chosen, choose) {
    const select = element("select", { id }, ...choices.map(([value, name]) => element("option", { value, selected: value === chosen }, name)));
    select.onchange = () => {
      choose(Number(select.value));
      arrange();
      document.getElementById(id).focus();
    };
    return element("label", {}, element("span", {}, text), select);
  }

  /** @type {(axis: object, index: number) => HTMLElement} */
  function slider(axis, index) {
    const input = element("input", { type: "range", min: 0, max: axis.values.length - 1, value: shown.cuts[index] });
    const output = element("output", {}, valueAlong(axis, shown.cuts[index]));
    input.oninput = () => {
      shown.cuts[index] = Number(input.value);
      output.textContent = valueAlong(axis, shown.cuts[index]);
      redraw();
    };
    return element("label", {}, element("span", {}, axis.label), input, output);
  }

  /** @type {() => void} */
  function arrange() {
    const all = data.modes ? [...columns, modeColumn] : columns;
    const named = (owners) => owners.map((owner, index) => [index, owner.name ? `${owner.label} (${owner.name})` : owner.label]);
    const picker = menu("column", "Show", named(all), all.indexOf(shown.column), (index) => (shown.column = all[index]));
    picker.title = shown.column.help;
    controls.replaceChildren(picker);
    if (axes.length > 1) {
      const others = [[-1, "none: a curve"], ...named(axes).filter(([index]) => index !== shown.x)];
      const turn = (index) => Object.assign(shown, { x: index, y: index === shown.y ? shown.x : shown.y });
      controls.append(menu("across", "Across", named(axes), shown.x, turn), menu("up", "Up", others, shown.y, (index) => (shown.y = index)));
    }
    controls.append(...axes.map(slider).filter((_, index) => index !== shown.x && index !== shown.y));
    redraw();
  }

  const note = data.thinned ? [element("p", { className: "note" }, "To keep the page small, only some values of the longer axes are shown here.")] : [];
  view.append(controls, chart, key, readout, ...note);
  arrange();
  document.getElementById("still").hidden = !data.history;
  new ResizeObserver(() => plot.width === view.clientWidth || requestAnimationFrame(redraw)).observe(view);
  for (const link of document.querySelectorAll("nav a")) {
    link.onclick = () => void (document.querySelector(link.hash).parentElement.open = true);
  }
})();
