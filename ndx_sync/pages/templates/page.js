"use strict";

function draw(holder, figure, name) {
  holder.classList.add("drawn");
  if (figure.picture) {
    holder.append(Object.assign(new Image(), {src: figure.picture, alt: name}));
    return Promise.resolve();
  }
  const axis = {automargin: true, zeroline: false, showgrid: false, showline: true, ticks: "outside", exponentformat: "power"};
  const entries = figure.data.filter(trace => trace.showlegend).length;
  const layout = {
    height: entries > 4 && entries <= 6 ? 300 : 270,
    margin: {l: 55, r: 10, t: figure.layout.title.text ? 26 : 8, b: 42},
    font: {size: 11, family: "system-ui, sans-serif"},
    hovermode: "closest",
    barmode: "overlay",
    showlegend: entries > 0 && entries <= 16,
    legend: {font: {size: 10}, tracegroupgap: 0, itemwidth: 30},
    ...figure.layout,
    title: {...figure.layout.title, font: {size: 12}},
    xaxis: {...axis, ...figure.layout.xaxis},
    yaxis: {...axis, ...figure.layout.yaxis},
  };
  if (entries <= 6) Object.assign(layout.legend, {orientation: "h", x: 0, y: 1, yanchor: "bottom"});
  if (entries && entries <= 6 && layout.title.text) Object.assign(layout, {title: {...layout.title, y: 0.99}, margin: {...layout.margin, t: 44}});
  return Plotly.newPlot(holder, figure.data, layout, {
    responsive: true,
    scrollZoom: Boolean(figure.wheel),
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    toImageButtonOptions: {format: "svg", filename: name},
  });
}

// A page may have hundreds of charts, and draws each as it comes near the window.
const waiting = new Map();
const watcher = new IntersectionObserver(entries => {
  for (const {target, isIntersecting} of entries) if (isIntersecting) wake(target);
}, {rootMargin: "400px"});

function whenNear(element, action) {
  waiting.set(element, action);
  watcher.observe(element);
}

function wake(element) {
  const action = waiting.get(element);
  waiting.delete(element);
  watcher.unobserve(element);
  return action?.();
}

const drawAll = () => Promise.all([...waiting.keys()].map(wake));
addEventListener("beforeprint", drawAll);

for (const holder of document.querySelectorAll(".chart")) {
  whenNear(holder, () => draw(holder, JSON.parse(holder.firstElementChild.textContent), holder.previousElementSibling.textContent));
}

for (const explorer of document.querySelectorAll(".explorer")) {
  const chooser = explorer.querySelector("select.choice"), panels = explorer.querySelector(".panels");
  const choices = explorer.querySelectorAll(":scope > script"), rows = explorer.querySelectorAll("tr[data-choice]");
  const show = () => {
    waiting.delete(explorer);
    const choice = JSON.parse(choices[chooser.selectedIndex].textContent);
    const chosen = new Map([...explorer.querySelectorAll("[data-variant]")].map(own => [own.dataset.variant, own.value]));
    const shown = choice.panels.filter(({variant}) => !variant || chosen.get(variant[0]) === variant[1]);
    explorer.querySelector(".summary").textContent = choice.summary;
    for (const row of rows) row.classList.toggle("chosen", Number(row.dataset.choice) === chooser.selectedIndex);
    panels.style.minHeight = `${panels.offsetHeight}px`;  // or the page would jump
    for (const old of panels.querySelectorAll(".js-plotly-plot")) Plotly.purge(old);
    panels.replaceChildren(...shown.map(panel => {
      const figure = Object.assign(document.createElement("figure"), {className: panel.is_wide ? "wide" : ""});
      figure.append(Object.assign(document.createElement("figcaption"), {textContent: panel.title}));
      figure.append(Object.assign(document.createElement("div"), {className: "chart"}));
      if (panel.note) figure.append(Object.assign(document.createElement("p"), {className: "flag", textContent: panel.note}));
      return figure;
    }));
    return Promise.all(shown.map((panel, at) => draw(panels.children[at].querySelector(".chart"), panel.figure, `${choice.label} ${panel.title}`)));
  };
  const choose = index => {
    chooser.selectedIndex = (index + choices.length) % choices.length;
    show();
  };
  explorer.addEventListener("change", show);
  for (const button of explorer.querySelectorAll("[data-step]")) {
    button.addEventListener("click", () => choose(chooser.selectedIndex + Number(button.dataset.step)));
  }
  for (const row of rows) row.addEventListener("click", () => choose(Number(row.dataset.choice)));
  whenNear(explorer, show);
}

for (const head of document.querySelectorAll("th")) head.addEventListener("click", () => {
  const body = head.closest("table").tBodies[0], sign = head.ariaSort === "ascending" ? -1 : 1;
  const text = row => row.cells[head.cellIndex].textContent;
  const order = (a, b) => isNaN(a) || isNaN(b) ? a.localeCompare(b, "en", {numeric: true}) : a - b;
  body.append(...[...body.rows].sort((a, b) => !text(a) - !text(b) || sign * order(text(a), text(b))));
  for (const other of head.parentNode.cells) other.ariaSort = null;
  head.ariaSort = sign > 0 ? "ascending" : "descending";
});

document.querySelectorAll("main :is(h2, h3, h4)").forEach((heading, at) => {
  heading.id = `part-${at}`;
  const link = {href: `#${heading.id}`, textContent: heading.textContent, className: heading.tagName};
  document.querySelector("nav").append(Object.assign(document.createElement("a"), link));
});
