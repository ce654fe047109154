// Draws the matrix. grid.js, which follows it in the same module, handles the pointer and the keyboard.

const [KNOWN, UNKNOWN, MASKED, LOCKED] = [0, 1, 2, 3];
const [EDITED, SHORT_OVERLAP] = [1, 2];
const GREY = [128, 134, 145];
const SMALLEST_MARKED_CELL = 4;

function colour(scale, correlation) {
  const at = ((Math.max(-1, Math.min(1, correlation)) + 1) / 2) * (scale.length - 1);
  const below = Math.min(Math.floor(at), scale.length - 2);
  return scale[below].map((value, k) => value + (scale[below + 1][k] - value) * (at - below));
}

/** One pixel a cell, so that even a large matrix is drawn by a single stretch. */
function bitmap({ n, correlations, states, data }) {
  const shades = Array.from({ length: 201 }, (_, k) => colour(data.scale, k / 100 - 1));
  const image = new ImageData(n, n);
  const hole = data.colours.gap.match(/[\d.]+/g).map(Number);
  const diagonal = [...GREY, 0.3];
  for (let k = 0; k < n * n; k++) {
    const blank = states[k] === UNKNOWN || states[k] === MASKED;
    const shade = Math.round(Math.max(-1, Math.min(1, correlations[k])) * 100) + 100;
    const [red, green, blue, alpha] = k % (n + 1) === 0 ? diagonal : blank ? hole : shades[shade];
    image.data.set([red, green, blue, alpha * 255], 4 * k);
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: n, height: n });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function digits(value, count) {
  return String(Number(value.toPrecision(count)));
}

/** Ways to write a cell's value, longest first. */
function spellings({ n, cell, correlations, data }, i, j) {
  const [correlation, volatility] = [correlations[i * n + j], data.volatilities];
  if (data.covariances) {
    const covariance = correlation * volatility[i] * volatility[j];
    return [digits(covariance, 3), covariance.toExponential(1)];
  }
  if (i !== j) return [cell < 30 ? correlation.toFixed(2).replace("0.", ".") : correlation.toFixed(2)];
  return data.unitless ? ["1"] : [3, 2, 1].map((count) => `${digits(100 * volatility[i], count)}%`);
}

function paint(view) {
  const { canvas, cells, side, n, cell, data } = view;
  const { margin } = data;
  const ratio = window.devicePixelRatio;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  const font = (size) => (pen.font = `${size}px ${style.fontFamily}`);
  const [left, top] = [margin - cells.scrollLeft, margin - cells.scrollTop];
  const visible = (scrolled) => {
    const first = Math.floor(scrolled / cell);
    return Array.from({ length: Math.min(n - first, Math.ceil(side / cell) + 1) }, (_, k) => first + k);
  };
  const [rows, columns] = [visible(cells.scrollTop), visible(cells.scrollLeft)];
  pen.scale(ratio, ratio);
  pen.fillStyle = pen.strokeStyle = style.color;
  pen.textBaseline = "middle";

  pen.save();
  pen.rect(margin, margin, side, side);
  pen.clip();
  pen.imageSmoothingEnabled = cell < 2;
  pen.drawImage(view.bitmap, left, top, n * cell, n * cell);
  if (cell >= SMALLEST_MARKED_CELL) {
    font(Math.min(13, Math.max(9, cell * 0.3)));
    pen.textAlign = "center";
    for (const i of rows) for (const j of columns) mark(pen, view, i, j, left + j * cell, top + i * cell);
    for (const i of rows) pen.clearRect(margin, Math.round(top + i * cell), side, 1);
    for (const j of columns) pen.clearRect(Math.round(left + j * cell), margin, 1, side);
  }
  pen.restore();

  // Every asset keeps its label for as long as one can be read at all.
  const every = cell >= 5 ? 1 : Math.ceil(12 / cell);
  font(every > 1 ? 11 : Math.min(11, cell + 1.3));
  const label = (index, start, draw) => {
    const [text, centre] = [data.shortLabels[index], start + (index + 0.5) * cell];
    if (index % every || centre < margin || centre > margin + side) return;
    draw(text, centre);
  };
  pen.textAlign = "right";
  for (const i of rows) label(i, top, (text, y) => pen.fillText(text, margin - 4, y, margin - 4));
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.textAlign = "left";
  for (const j of columns) label(j, left, (text, x) => pen.fillText(text, 4 - margin, x, margin - 4));
  pen.restore();
  font(11);
  legend(pen, data.scale, margin + side + 10, margin + side * 0.21, side * 0.58);
}

function mark(pen, view, i, j, x, y) {
  const { cell } = view;
  const state = view.states[i * view.n + j];
  const [middle, centre] = [x + cell / 2, y + cell / 2 + 1];
  pen.beginPath();
  if (state === MASKED) {
    const stripes = cell > 40 ? 6 : cell > 14 ? 3 : 1;
    for (let k = 1; k < 2 * stripes; k++) {
      const along = (k * cell) / stripes;
      pen.moveTo(x + Math.max(0, along - cell), y + Math.min(cell, along));
      pen.lineTo(x + Math.min(cell, along), y + Math.max(0, along - cell));
    }
    pen.globalAlpha = 0.3;
    pen.stroke();
  } else if (state === UNKNOWN) {
    pen.globalAlpha = cell > 17 ? 0.6 : 1;
    if (cell >= 9) pen.fillText("?", middle, centre);
  } else {
    const text = cell >= 17 && spellings(view, i, j).find((text) => pen.measureText(text).width <= cell - 1);
    if (text) pen.fillText(text, middle, centre);
    if (state === LOCKED) {
      const corner = Math.min(14, Math.max(4.5, cell * 0.45));
      pen.moveTo(x + cell - corner, y);
      pen.lineTo(x + cell, y);
      pen.lineTo(x + cell, y + corner);
      pen.fill();
    }
  }
  pen.globalAlpha = 1;
  const [k, line] = [i * view.n + j, Math.max(1.5, cell / 16)];
  if (view.limits.some(([, values]) => !Number.isNaN(values[k]))) pen.fillRect(x + 1, y + 1, line, cell - 1);
  const ink = pen.fillStyle;
  pen.fillStyle = view.data.colours.edited;
  if (view.marks[k] & EDITED) pen.fillRect(x + 1, y + cell - 1.5 * line, cell - 1, 1.5 * line);
  pen.fillStyle = view.data.colours.short;
  if (view.marks[k] & SHORT_OVERLAP) pen.fillRect(x + 2, y + 2, 2 * line, 2 * line);
  pen.fillStyle = ink;
}

function legend(pen, scale, x, y, height) {
  pen.textAlign = "left";
  [1, 0.5, 0, -0.5, -1].forEach((tick, k) => pen.fillText(`${tick}`.replace("-", "−"), x + 14, y + (k * height) / 4));
  for (let step = 0; step < height; step++) {
    pen.fillStyle = `rgba(${colour(scale, 1 - (2 * step) / height).join()})`;
    pen.fillRect(x, Math.round(y) + step, 10, 1);
  }
}
