import { onContentUpdated } from 'vitepress';
import DefaultTheme from 'vitepress/theme-without-fonts';
import './site.css';
import './sequence.css';
import './stepper.css';
import './review.css';
import './runs.js';
import { startReview } from './review.js';
import { markFoundEntry } from './search.js';

export default {
  extends: DefaultTheme,
  setup() {
    onContentUpdated(markFoundEntry);
    onContentUpdated(startReview);
  },
};
