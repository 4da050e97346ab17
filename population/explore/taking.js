// Taking the run on the screen away: as files, or as the code that repeats it.

/** `shown()` gives the number of the run on the screen and the name of its source. */
function offerToTake(shown, showError) {
  const wanted = () => ({ run: shown().run, color: byId("coloring").value });

  byId("repeat").onclick = async () => {
    try {
      const recipe = await ask("recipe", wanted());
      for (const id of ["command", "python"]) byId(id).textContent = recipe[id];
      byId("recipe").showModal();
    } catch (error) {
      showError(error.message);
    }
  };
  byId("recipe").onclick = ({ target, offsetX: x, offsetY: y }) => {
    const isOutside = x < 0 || y < 0 || x > target.offsetWidth || y > target.offsetHeight;
    if (target === byId("recipe") && isOutside) target.close();
  };

  for (const button of document.querySelectorAll("[data-copies]")) {
    const [code, label] = [byId(button.dataset.copies), button.textContent];
    button.onclick = async () => {
      try {
        await navigator.clipboard.writeText(`${code.textContent}\n`);
        button.textContent = "Copied";
      } catch {
        getSelection().selectAllChildren(code);
        button.textContent = "Press Ctrl-C";
      }
      setTimeout(() => (button.textContent = label), 2000);
    };
  }

  for (const button of document.querySelectorAll("[data-suffix]")) {
    const { suffix } = button.dataset;
    button.onclick = async () => {
      const download = `${shown().name}.${suffix}`;
      byId("download-state").textContent = "Making the file…";
      try {
        const href = URL.createObjectURL(await ask("download", { ...wanted(), suffix }));
        Object.assign(element("a", ""), { href, download }).click();
        setTimeout(() => URL.revokeObjectURL(href), 60_000);
        byId("download-state").textContent = "";
        byId("downloads").hidePopover();
      } catch (error) {
        byId("download-state").textContent = error.message;
      }
    };
  }
}
