async function start() {
  document.title = run.title;
  byId("title").textContent = run.name;
  byId("facts").textContent = run.facts;
  for (const note of run.notes) element("p", note, byId("notes"));
  const address = readAddress();
  select();
  startLimits();
  startFindings();
  startCompared();
  startTable();
  startParallel();
  await startFront(address);
  startAddress();
  await new Promise((resolve) => setTimeout(resolve, 50)); // to paint the front, as the rest is slower
  await startDetails();
  await startCourse();
  document.body.dataset.ready = "yes";
}

start();
