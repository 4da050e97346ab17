// The two screens: the list of models, and the one that the address names after its #.

function card({ key, title, about }) {
  const link = element("a", "card", element("b", "", title), element("span", "", about));
  return Object.assign(link, { href: `#${key}` });
}

function listModels(models) {
  const sections = [...new Set(models.map(({ group }) => group))].map((group) => {
    const cards = models.filter((model) => model.group === group).map(card);
    return element("section", "", element("h2", "", group), element("div", "cards", ...cards));
  });
  byId("cards").replaceChildren(...sections);
}

async function start(workspace) {
  try {
    const { models, first } = await ask("catalogue");
    listModels(models);
    if (first && !location.hash) history.replaceState(null, "", `#${first}`);
  } catch (error) {
    byId("catalogue-error").textContent = error.message;
  }
  onhashchange = () => {
    const source = location.hash.slice(1);
    byId("catalogue").hidden = Boolean(source);
    byId("workspace").hidden = !source;
    document.title = "protocell explorer";
    if (source) workspace.open(source);
    else workspace.close();
    if (source) scrollTo(0, 0);
  };
  onhashchange();
}

const workspace = new Workspace();
start(workspace);
